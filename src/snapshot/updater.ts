import type { Logger } from 'pino';
import { diagnose } from '../directory/directory-error.ts';
import type { Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../graph/dn.ts';
import { Serial } from '../graph/serial.ts';
import { Draft } from './draft.ts';
import { LossGuard } from './loss-guard.ts';
import { OwnWrites, type Written } from './own-writes.ts';
import { forEachPaced } from '../graph/pace.ts';
import type { Publisher } from './publisher.ts';

export type RefreshResult = 'success' | 'failure' | 'held';

export interface UpdaterParts {
  readonly reads: GraphDirectory;
  readonly writes: GraphDirectory;
  readonly publisher: Publisher;
  readonly log: Logger;
  readonly signal: AbortSignal;
  /** `error` comes with a failure. */
  readonly onResult: (result: RefreshResult, error?: unknown) => void;
}

export interface Reload {
  readonly done: Promise<void>;
  hasStarted: boolean;
  isForced: boolean;
  /** Entries that the feed has told of since the reload began to read. The feed knows better. */
  readonly overtaken: Set<string>;
}

/** Where the feed, full reloads and this process's own writes meet, so that none undoes another. */
export class Updater {
  readonly #parts: UpdaterParts;
  readonly #guard: LossGuard;
  readonly #ownWrites: OwnWrites;
  readonly #serial = new Serial();
  /** The running reload, and at most one that waits for it. */
  readonly #reloads: Reload[] = [];
  #confirmed: { readonly at: number; readonly position?: Position } = { at: 0 };
  #isBehind = false;

  constructor(parts: UpdaterParts) {
    this.#parts = parts;
    this.#guard = new LossGuard(parts.publisher);
    this.#ownWrites = new OwnWrites(parts.writes);
  }

  /** When the snapshot was last known to be current, and a position that it provably holds. */
  get confirmed(): { readonly at: number; readonly position?: Position } {
    return this.#confirmed;
  }

  get isHolding(): boolean {
    return this.#guard.isHolding;
  }

  /** Whether a finished write of this process is missing from the snapshot. */
  get isBehind(): boolean {
    return this.#isBehind;
  }

  draft(expectsAll: boolean): Draft {
    return new Draft(this.#parts.publisher, expectsAll);
  }

  overtake(id: string): void {
    const [running] = this.#reloads;
    if (running?.hasStarted) running.overtaken.add(id);
  }

  async publish(draft: Draft, position: Position | undefined, reload?: Reload): Promise<void> {
    const { publisher, log, onResult } = this.#parts;
    if (draft.isEmpty) return;
    if (draft.firstStore) {
      publisher.adopt(draft.firstStore, position);
      this.#confirmed = { at: draft.startedAt };
    } else {
      await publisher.publish(async () => {
        const facts = await this.#ownWrites.correct(await draft.facts(), draft.prunes);
        const admitted = draft.prunes
          ? await this.#guard.admit(facts, reload?.isForced ?? false)
          : facts;
        return { facts: admitted.filter(({ id }) => !reload?.overtaken.has(id)), position };
      }, reload?.isForced);
    }
    const isHeld = draft.prunes && this.isHolding;
    if (isHeld)
      log.error(
        'A reload lost most of the graph and is held back. If that is right, call refreshSnapshot.',
      );
    onResult(isHeld ? 'held' : 'success');
  }

  /** The follower has found the snapshot to be current as of `at`. */
  async confirm(at: number, position: Position | undefined): Promise<void> {
    this.#ownWrites.release(position);
    if (!this.isHolding) this.#confirmed = { at: Math.max(at, this.#confirmed.at), position };
    if (this.#isBehind) await this.#readOwnWrites();
  }

  /**
   * Reads everything again. Callers share the running reload, or with `afterRunning` the next one.
   * A forced reload publishes whatever it finds.
   */
  reload({
    isForced = false,
    afterRunning = false,
  }: {
    isForced?: boolean;
    afterRunning?: boolean;
  }): Promise<void> {
    let reload = this.#reloads.find((other) => !(afterRunning && other.hasStarted));
    if (!reload) {
      const done = this.#serial.run(() => this.#load(next).finally(() => this.#reloads.shift()));
      const next: Reload = { done, hasStarted: false, isForced, overtaken: new Set() };
      this.#reloads.push((reload = next));
    }
    reload.isForced ||= isForced;
    return reload.done;
  }

  /** Brings a write of this process into the snapshot, or else marks the snapshot as behind. */
  async include(written: Written): Promise<void> {
    this.#ownWrites.note(written);
    if (this.#parts.publisher.latest) await this.#readOwnWrites();
    else this.#isBehind = true;
  }

  fail(error: unknown): void {
    if (this.#parts.signal.aborted) return;
    this.#parts.log.error(`The snapshot could not be refreshed: ${diagnose(error)}`);
    this.#parts.onResult('failure', error);
  }

  /** Whether the snapshot still has entries below a DN. This looks at every node. */
  holdsAnythingUnder(dn: Dn): boolean {
    const { tables, version } = this.#parts.publisher.store.state;
    if (tables.places.find(dn.key, version)?.incoming.length) return true;
    for (const node of tables.byId.latest.values()) if (node.dn.isWithin(dn)) return true;
    return false;
  }

  async #readOwnWrites(): Promise<void> {
    try {
      await this.#parts.publisher.publish(() => this.#ownWrites.read());
      this.#isBehind &&= this.#ownWrites.hasUnread;
    } catch (error) {
      this.#isBehind = true;
      this.fail(error);
    }
  }

  async #load(reload: Reload): Promise<void> {
    const { reads, signal } = this.#parts;
    const { directory, searches, reader, layout } = reads;
    reload.hasStarted = true;
    const draft = this.draft(true);
    for await (const page of directory.search(searches.subtree(layout.base), signal)) {
      await forEachPaced(page, (entry) => draft.offer(reader.read(entry)));
    }
    signal.throwIfAborted();
    draft.prune();
    const position = await directory.position(layout.base);
    await this.publish(draft, position, reload);
    if (!this.isHolding)
      this.#confirmed = { ...this.#confirmed, at: Math.max(draft.startedAt, this.#confirmed.at) };
  }
}
