import { onTestFinished, vi } from 'vitest';

/** Sets the system clock forwards or backwards until the test ends. The clock keeps running. */
export function setClock(minutes: number) {
  const now = Date.now() + minutes * 60_000;
  vi.useFakeTimers({ toFake: ['Date'], now, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

/** Advances the system clock and the monotonic clock until the test ends. Timers do not fire. */
export function passTime(minutes: number) {
  setClock(minutes);
  const before = Object.getOwnPropertyDescriptor(performance, 'now');
  const now = performance.now.bind(performance);
  Object.defineProperty(performance, 'now', {
    configurable: true,
    value: () => now() + minutes * 60_000,
  });
  onTestFinished(() => {
    if (before) Object.defineProperty(performance, 'now', before);
    else Reflect.deleteProperty(performance, 'now');
  });
}
