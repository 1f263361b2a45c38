import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { diagnose, isFault } from '../directory/directory-error.ts';
import type { DirectoryInfo, FeedEvent, Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../graph/dn.ts';
import { noFact, type Fact } from '../graph/fact.ts';
import type { Draft } from './draft.ts';
import { Moves } from './moves.ts';
import type { Updater } from './updater.ts';

export type FollowMode = DirectoryInfo['feed'];

export interface FollowOptions {
  /** Poll even where the server offers a feed. */
  readonly forcePolling: boolean;
  readonly refreshInterval: number;
}

const FIRST_RETRY = 50;
const LONGEST_RETRY = 5_000;

/** Keeps the snapshot current for as long as it runs: by the server's feed, or else by polling. */
export class Follower {
  #mode: FollowMode = 'poll';
  readonly #source: GraphDirectory;
  readonly #updater: Updater;
  readonly #options: FollowOptions;
  readonly #log: Logger;
  readonly #moves: Moves;
  #cookie: string | undefined;
  #polledAt: Position | undefined;
  #failures = 0;
  /** When a reload is next due to check the feed's work; Infinity if none is. */
  #checkAt = Infinity;

  constructor(source: GraphDirectory, updater: Updater, options: FollowOptions, log: Logger) {
    this.#source = source;
    this.#updater = updater;
    this.#options = options;
    this.#log = log;
    this.#moves = new Moves(source);
  }

  get mode(): FollowMode {
    return this.#mode;
  }

  /** Ends only when the signal aborts. Each failure is reported to the updater, and retried. */
  async run(signal: AbortSignal): Promise<void> {
    const { refreshInterval, forcePolling } = this.#options;
    let info: DirectoryInfo | undefined;
    while (!signal.aborted) {
      let pause = refreshInterval;
      try {
        if (!info) {
          info = await this.#source.directory.describe();
          this.#enter(forcePolling ? 'poll' : info.feed);
        }
        await (this.#mode === 'poll' ? this.#poll() : this.#follow(info, signal));
        this.#failures = 0;
      } catch (error) {
        pause = Math.min(refreshInterval, this.#recover(error, signal));
      }
      await sleep(pause, undefined, { signal }).catch(() => undefined);
    }
  }

  #enter(mode: FollowMode): void {
    this.#mode = mode;
    this.#log.info({ mode }, 'Following the directory');
  }

  /** How long to wait before the next try. */
  #recover(error: unknown, signal: AbortSignal): number {
    if (signal.aborted) return 0;
    this.#polledAt = undefined;
    if (this.#cookie !== undefined && isFault(error, 'staleCookie')) {
      this.#log.warn(`The feed cannot resume, so everything is read again: ${error.diagnosis}`);
      this.#cookie = undefined;
      return 0;
    }
    if (this.#mode !== 'poll' && isFault(error, 'unsupported', 'denied', 'sizeLimit')) {
      this.#log.warn(`The server refuses its change feed: ${diagnose(error)}`);
      this.#enter('poll');
      return 0;
    }
    this.#updater.fail(error);
    // A full read that fails for a lasting reason, such as a size limit, is too dear to hurry.
    const ceiling = isFault(error, 'unreachable', 'timeout') ? LONGEST_RETRY : Infinity;
    return Math.min(FIRST_RETRY * 2 ** this.#failures++, ceiling);
  }

  async #poll(): Promise<void> {
    const askedAt = Date.now();
    const position = await this.#source.directory.position(this.#source.layout.base);
    const isSame = position && isDeepStrictEqual(position, this.#polledAt);
    if (!isSame || this.#updater.isHolding) await this.#updater.reload({ afterRunning: true });
    await this.#updater.confirm(askedAt, position);
    this.#polledAt = position;
  }

  async #follow({ namingContexts }: DirectoryInfo, signal: AbortSignal): Promise<void> {
    const { directory, searches, layout } = this.#source;
    const isPartOfTree = !namingContexts.some((context) => context.equals(layout.base));
    let isLoading = this.#cookie === undefined;
    let draft = this.#updater.draft(isLoading);
    // A server restored from a backup can accept a cookie from a history that it no longer has.
    if (!isLoading) this.#checkAt = 0;

    const watch = { ...searches.subtree(layout.base), cookie: this.#cookie };
    for await (const events of directory.watch(watch, signal)) {
      for (const event of events) {
        if (event.type !== 'current') {
          this.#take(event, draft, isLoading);
          continue;
        }
        const toldAt = Date.now();
        await this.#moves.readMoved((fact) => this.#offer(fact, draft), signal);
        await this.#updater.publish(draft, event.position);
        await this.#updater.confirm(toldAt, event.position);
        this.#cookie = event.cookie ?? this.#cookie;
        this.#failures = 0;
        isLoading = false;
        draft = this.#updater.draft(false);
        const vacated = this.#moves.takeVacated();
        this.#checkWhenDue(isPartOfTree ? vacated : []);
      }
    }
  }

  #take(event: Exclude<FeedEvent, { type: 'current' }>, draft: Draft, isLoading: boolean): void {
    if (event.type === 'entry') {
      const fact = this.#source.reader.read(event.entry);
      this.#moves.notice(fact, isLoading);
      this.#offer(fact, draft);
    } else if (event.type === 'deleted') {
      for (const id of event.ids) {
        this.#moves.noticeDeleted(id);
        this.#offer(noFact(id), draft);
      }
    } else if (event.type === 'present') for (const id of event.ids) draft.keep(id);
    else draft.prune();
  }

  #offer(fact: Fact, draft: Draft): void {
    this.#updater.overtake(fact.id);
    draft.offer(fact);
  }

  /** Reloads beside the feed when the feed alone may have left something wrong. */
  #checkWhenDue(vacated: readonly Dn[]): void {
    const { refreshInterval } = this.#options;
    const retryLater = (): void => {
      this.#checkAt = Math.min(this.#checkAt, Date.now() + refreshInterval);
    };
    if (vacated.some((dn) => this.#updater.holdsAnythingUnder(dn))) this.#checkAt = 0;
    if (this.#updater.isHolding) retryLater();
    if (Date.now() < this.#checkAt) return;
    this.#checkAt = Infinity;
    this.#updater.reload({ afterRunning: true }).catch((error: unknown) => {
      this.#updater.fail(error);
      retryLater();
    });
  }
}
