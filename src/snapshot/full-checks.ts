import type { Reloads } from './reloads.ts';
import type { Updater } from './updater.ts';

export interface FullCheckOptions {
  /** The pause between two full checks. It is Infinity if they are turned off. */
  readonly verifyInterval: number;
  /** The pause after a check that failed or was blocked. */
  readonly refreshInterval: number;
}

/**
 * Runs full checks: reloads beside a change feed, which correct whatever the feed has missed. They
 * run at an interval, and when there is a reason to doubt the feed.
 */
export class FullChecks {
  readonly #reloads: Reloads;
  readonly #updater: Updater;
  readonly #options: FullCheckOptions;
  /** When the next check is due, by the monotonic clock. */
  #dueAt: number;
  #isRunning = false;
  #expectsDifferences = false;
  /** Counts the signs that the server's history differs from the snapshot's, as after a restore. */
  #historyMismatches = 0;
  #verifiedMismatches = 0;

  constructor(reloads: Reloads, updater: Updater, options: FullCheckOptions) {
    this.#reloads = reloads;
    this.#updater = updater;
    this.#options = options;
    this.#dueAt = performance.now() + options.verifyInterval;
  }

  /** False from a history mismatch until a check that started after it has ended. */
  get isFeedTrusted(): boolean {
    return this.#historyMismatches === this.#verifiedMismatches;
  }

  onHistoryMismatch(): void {
    this.#historyMismatches++;
  }

  /** Makes a check due now. Differences that have a known cause are not reported as drift. */
  request(differences: 'expected' | 'unexpected'): void {
    this.#expectsDifferences ||= differences === 'expected';
    this.#dueAt = 0;
  }

  /** Starts a check if one is due. Call this whenever the feed has caught up. */
  startIfDue(): void {
    if (this.#updater.isReloadBlocked) this.#scheduleWithin(this.#options.refreshInterval);
    if (!this.#isRunning && performance.now() >= this.#dueAt) void this.#run();
  }

  async #run(): Promise<void> {
    const [mismatches, countsDrift] = [this.#historyMismatches, !this.#expectsDifferences];
    [this.#isRunning, this.#expectsDifferences, this.#dueAt] = [true, false, Infinity];
    try {
      if (await this.#reloads.check(countsDrift)) this.#verifiedMismatches = mismatches;
      this.#scheduleWithin(this.#options.verifyInterval);
    } catch (error) {
      this.#updater.reportFailure(error);
      this.#scheduleWithin(this.#options.refreshInterval);
    }
    this.#isRunning = false;
    if (this.#reloads.isFeedOpen) this.startIfDue();
  }

  #scheduleWithin(delay: number): void {
    this.#dueAt = Math.min(this.#dueAt, performance.now() + delay);
  }
}
