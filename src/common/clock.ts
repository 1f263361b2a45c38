/**
 * A point in time, by both clocks. The system clock can be set backwards or forwards, so it is only
 * used to show a time. Ages are measured with the monotonic clock, which nobody can set.
 */
export interface Moment {
  /** Milliseconds since the epoch, by the system clock. */
  readonly epochTime: number;
  /** The value of `performance.now()`. */
  readonly monotonicTime: number;
}

/** The moment of something that has never happened. Its age is infinite. */
export const NEVER: Moment = { epochTime: 0, monotonicTime: -Infinity };

export function currentMoment(): Moment {
  return { epochTime: Date.now(), monotonicTime: performance.now() };
}

/** Converts a time of the system clock, such as the time at which a token was issued. */
export function momentAt(epochTime: number): Moment {
  return { epochTime, monotonicTime: performance.now() - (Date.now() - epochTime) };
}

/** The number of milliseconds since the moment. */
export function ageOf({ monotonicTime }: Moment): number {
  return performance.now() - monotonicTime;
}

export function laterMoment(a: Moment, b: Moment): Moment {
  return a.monotonicTime > b.monotonicTime ? a : b;
}
