import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { ageOf, currentMoment, NEVER } from '../common/clock.ts';
import { describeForOperator, isDirectoryError } from '../directory/directory-error.ts';
import type { DirectoryInfo } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { isWithinAny } from '../ldap-syntax/dn.ts';
import { FeedFollower, type FollowDependencies } from './feed-follower.ts';
import type { FullCheckOptions } from './full-checks.ts';
import { readPosition } from './position.ts';

export type FollowMode = DirectoryInfo['feed'];

export interface FollowOptions extends FullCheckOptions {
  /** If true, the gateway polls even if the server offers a change feed. */
  readonly forcePolling: boolean;
}

const FIRST_RETRY_DELAY = 50;
const MAX_OUTAGE_RETRY_DELAY = 5_000;

/** Keeps the snapshot current by following the server's change feed, or else by polling. */
export class DirectoryFollower {
  readonly #dependencies: FollowDependencies;
  readonly #options: FollowOptions;
  #mode: FollowMode | undefined;
  /** The feed is undefined while the gateway polls. */
  #feed: FeedFollower | undefined;
  /**
   * Whether to ask the server which feed it offers. This is done at the start, and after an outage
   * of a polled server, which may have restarted with other features.
   */
  #mustChooseMode = true;
  /** The number of attempts in a row that have failed. */
  #failures = 0;
  #lastPollReload = NEVER;
  /** Whether the last two reloads by polling saw the same position. */
  #hasSettled = false;

  constructor(dependencies: FollowDependencies, options: FollowOptions) {
    this.#dependencies = dependencies;
    this.#options = options;
  }

  get mode(): FollowMode {
    return this.#mode ?? 'poll';
  }

  /** Runs until the signal aborts. Every kind of failure is reported and then retried. */
  async run(): Promise<void> {
    const { signal } = this.#dependencies;
    const { refreshInterval } = this.#options;
    const resetFailures = (): void => {
      this.#failures = 0;
    };
    while (!signal.aborted) {
      let pause = refreshInterval;
      try {
        if (this.#mustChooseMode) await this.#chooseMode();
        await (this.#feed ? this.#feed.follow(resetFailures) : this.#poll());
        resetFailures();
      } catch (error) {
        pause = Math.min(refreshInterval, this.#recover(error));
      }
      await sleep(pause, undefined, { signal }).catch(() => undefined);
    }
  }

  async #chooseMode(): Promise<void> {
    const { source, log } = this.#dependencies;
    const info = await source.directory.describe();
    const obstacle = whyFeedCannotWork(source, info);
    if (obstacle) log.warn(`The gateway polls, because ${obstacle}.`);
    const mode = this.#options.forcePolling || obstacle ? 'poll' : info.feed;
    this.#feed =
      mode === 'poll' ? undefined : new FeedFollower(this.#dependencies, info, this.#options);
    this.#mustChooseMode = false;
    this.#setMode(mode);
  }

  #setMode(mode: FollowMode): void {
    if (mode !== this.#mode) this.#dependencies.log.info({ mode }, 'Following the directory');
    this.#mode = mode;
  }

  /** Handles a failed attempt, and returns how many milliseconds to wait before the next one. */
  #recover(error: unknown): number {
    const { updater, log } = this.#dependencies;
    if (this.#feed?.canResume && isDirectoryError(error, 'staleCookie')) {
      log.warn(error.diagnosis);
      this.#feed.startOver();
      return 0;
    }
    if (this.#feed && isDirectoryError(error, 'unsupported', 'denied', 'sizeLimit')) {
      log.warn(`The server refuses its change feed: ${describeForOperator(error)}`);
      this.#feed = undefined;
      this.#setMode('poll');
      return 0;
    }
    updater.reportFailure(error);
    const isOutage = isDirectoryError(error, 'unreachable', 'timeout', 'busy');
    this.#mustChooseMode ||= isOutage && !this.#feed;
    // A full read is expensive. If the read fails for a lasting reason, such as a size limit, the
    // delay keeps growing. Only an outage is retried quickly.
    return Math.min(
      FIRST_RETRY_DELAY * 2 ** this.#failures++,
      isOutage ? MAX_OUTAGE_RETRY_DELAY : Infinity,
    );
  }

  async #poll(): Promise<void> {
    const { source, updater, reloads } = this.#dependencies;
    const at = currentMoment();
    // After a failure, always reload. The server may have imported data while it was offline, and
    // an import does not change its position (the marker of its latest write).
    const position =
      this.#failures > 0 || updater.isReloadBlocked ? undefined : await readPosition(source);
    const isSame =
      position !== undefined && isDeepStrictEqual(position, updater.confirmed.position);
    const isCheckDue = ageOf(this.#lastPollReload) > this.#options.verifyInterval;
    if (isSame && this.#hasSettled && !isCheckDue) return updater.confirm({ at, position });
    // The side effects of a write can come after the reload that found the write, and they do not
    // change the position. So one more reload follows.
    await reloads.request(isSame && this.#hasSettled);
    [this.#lastPollReload, this.#hasSettled] = [at, isSame];
  }
}

/** Returns why OpenLDAP's change feed would miss changes of the users, or undefined. */
export function whyFeedCannotWork(
  { layout, entryDependencies }: GraphDirectory,
  { feed, namingContexts }: DirectoryInfo,
): string | undefined {
  if (feed !== 'sync') return undefined;
  const outside = entryDependencies.filterDns.find(
    (dn) => isWithinAny(dn, namingContexts) && !dn.isWithin(layout.base),
  );
  return (
    outside &&
    `a filter for users names ${outside.text}, and the change feed reports nothing outside LDAP_BASE_DN`
  );
}
