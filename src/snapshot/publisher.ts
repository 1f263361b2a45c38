import { randomBytes } from 'node:crypto';
import type { Awaitable } from '../common/awaitable.ts';
import { SerialQueue } from '../common/serial-queue.ts';
import { runSteps } from '../common/steps.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import type { Position } from '../directory/directory.ts';
import type { Address } from '../model/address.ts';
import { isSameFact, touchedAddresses, type Fact, type FactChange } from '../model/fact.ts';
import { accountDeadlines } from '../model/nodes.ts';
import { GraphStore } from '../store/graph-store.ts';
import { buildIndexedReader, updateIndexedReader } from '../store/indexing.ts';
import { createStoreReader } from '../store/outage-aware-reader.ts';
import { listedUserSteps, updateListedUsers } from '../store/listed-users.ts';
import type { StoreReader } from '../store/store-reader.ts';
import { mergePositions } from './position.ts';
import { formatRevision } from './revision.ts';
import { snapshotReader, type ForeignFacts, type Snapshot } from './snapshot.ts';

export interface Update {
  readonly facts: readonly Fact[];
  /** The directory position that the facts reach, or null if they are not from the directory. */
  readonly position: Position | undefined | null;
  /**
   * True if the directory has lost recent writes, as after a restore. The position in new revisions
   * must then leave out those writes, because no server will ever have them.
   */
  readonly hasLostWrites?: boolean;
}

/**
 * Timers follow the monotonic clock, but expiry times follow the system clock. So the publisher
 * looks at the system clock this often, in case that clock was set forwards.
 */
const CLOCK_CHECK_INTERVAL = 1_000;

type OnPublish = (before: Snapshot, after: Snapshot, touched: readonly Address[]) => void;

/** Owns the store, and publishes a new snapshot after each update and each expiry. */
export class Publisher {
  readonly epoch: string = randomBytes(6).toString('base64url');
  readonly #onPublish: OnPublish;
  readonly #foreign: ForeignFacts;
  readonly #settingFacts: readonly Fact[];
  readonly #serial = new SerialQueue();
  #store = new GraphStore();
  #latest: Snapshot | undefined;
  #position: Position | undefined;
  #timer: NodeJS.Timeout | undefined;

  /**
   * `settingFacts` come from ROLE_MAPPINGS and not from an entry, and are part of every snapshot.
   */
  constructor(onPublish: OnPublish, foreign: ForeignFacts, settingFacts: readonly Fact[]) {
    this.#settingFacts = settingFacts;
    this.#foreign = foreign;
    this.#onPublish = onPublish;
  }

  get latest(): Snapshot | undefined {
    return this.#latest;
  }

  /** Read-only access to the store, for comparing facts. Only `publish` changes the store. */
  get store(): Omit<GraphStore, 'begin' | 'put' | 'commit' | 'simulate'> {
    return this.#store;
  }

  /** Publishes the first snapshot, from the store that the first load has filled. */
  publishFirst(store: GraphStore, position: Position | undefined): Promise<void> {
    return this.#serial.run(async () => {
      for (const fact of [...this.#settingFacts, ...this.#foreign.facts.values()]) store.put(fact);
      store.commit();
      await runSteps(listedUserSteps(store.state));
      this.#store = store;
      this.#position = position;
      const now = Date.now();
      this.#createSnapshot(await buildIndexedReader(store.state, now), this.#deadlineAfter(now));
    });
  }

  /**
   * Publishes changed provider facts. Before the first snapshot it does nothing, because that
   * snapshot includes all provider facts that exist by then.
   */
  async publishProviderFacts(facts: readonly Fact[]): Promise<void> {
    const hasSnapshot = await this.#serial.run(() => this.#latest !== undefined);
    if (hasSnapshot) await this.publish(() => ({ facts, position: null }));
  }

  /**
   * Publishes the update that `prepare` returns. `prepare` runs while no other update does. If
   * nothing changes, no snapshot is published, unless `evenIfUnchanged` is true. Returns the
   * changes that were made.
   */
  publish(
    prepare: () => Awaitable<Update>,
    evenIfUnchanged: boolean = false,
  ): Promise<FactChange[]> {
    return this.#serial.run(async () => {
      const before = this.#latest;
      if (!before) throw new Error('There is no snapshot to update yet.');
      const { facts, position, hasLostWrites } = await prepare();
      const changed: FactChange[] = [];
      await forEachYielding(facts, (fact) => {
        const published = this.#store.factOf(fact.id);
        if (!isSameFact(published, fact)) changed.push({ before: published, after: fact });
      });
      const isSame = changed.length === 0 && Date.now() < before.nextDeadline && !hasLostWrites;
      if (isSame && !evenIfUnchanged) return changed;
      if (hasLostWrites) this.#position = undefined;
      if (position !== null) this.#position = position && mergePositions(this.#position, position);
      await this.#apply(
        before,
        changed.map(({ after }) => after),
      );
      return changed;
    });
  }

  /**
   * Returns a reader for each list of facts, which shows the latest snapshot with those facts laid
   * over it. Nothing is published.
   */
  simulate(factLists: readonly (readonly Fact[])[]): Promise<StoreReader[]> {
    return this.#serial.run(async () => {
      const latest = this.#latest;
      if (!latest) throw new Error('There is no snapshot to simulate a change on yet.');
      const readers: StoreReader[] = [];
      for (const facts of factLists) {
        const state = await this.#store.simulate(facts);
        const isSame = state === latest.state;
        readers.push(
          isSame
            ? snapshotReader(latest)
            : createStoreReader(state, Date.now(), this.#foreign.outages),
        );
      }
      return readers;
    });
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  async #apply(before: Snapshot, facts: readonly Fact[]): Promise<void> {
    const store = this.#store;
    const touched = new Map<string, Address>();
    let { nextDeadline } = before;
    store.begin();
    await forEachYielding(facts, (fact) => {
      for (const address of touchedAddresses(store.factOf(fact.id), fact))
        touched.set(address.key, address);
      nextDeadline = Math.min(nextDeadline, soonestDeadline(fact, before.graph.now));
      store.put(fact);
    });
    store.commit();

    const now = Math.max(Date.now(), before.graph.now);
    if (nextDeadline <= now) {
      for (const { at, address } of store.deadlines()) {
        if (at > before.graph.now && at <= now) touched.set(address.key, address);
      }
      nextDeadline = this.#deadlineAfter(now);
    }
    const addresses = [...touched.values()];
    await updateListedUsers(before.state, store.state, addresses);
    const graph = await updateIndexedReader(before.graph, store.state, now, addresses);
    this.#onPublish(before, this.#createSnapshot(graph, nextDeadline), addresses);
  }

  #createSnapshot(graph: StoreReader, nextDeadline: number): Snapshot {
    const sequence = (this.#latest?.info.sequence ?? 0) + 1;
    const revision = formatRevision({ epoch: this.epoch, sequence, position: this.#position });
    const { state } = this.#store;
    const counts = { userCount: graph.count('user'), groupCount: graph.count('group') };
    this.#latest = {
      info: { sequence, revision, generatedAt: graph.now, ...counts },
      state,
      graph,
      nextDeadline,
      foreign: this.#foreign,
    };
    this.#scheduleExpiry(nextDeadline);
    return this.#latest;
  }

  #scheduleExpiry(deadline: number): void {
    clearTimeout(this.#timer);
    if (deadline === Infinity) return;
    const onTimer = (): void => {
      if (Date.now() < deadline) this.#scheduleExpiry(deadline);
      else void this.publish(() => ({ facts: [], position: null }));
    };
    this.#timer = setTimeout(
      onTimer,
      Math.max(1, Math.min(deadline - Date.now(), CLOCK_CHECK_INTERVAL)),
    ).unref();
  }

  #deadlineAfter(now: number): number {
    let soonest = Infinity;
    for (const { at } of this.#store.deadlines()) if (at > now && at < soonest) soonest = at;
    return soonest;
  }
}

function soonestDeadline({ node, relationships }: Fact, after: number): number {
  const ifFuture = (at: number | undefined): number =>
    at !== undefined && at > after ? at : Infinity;
  const accountTimes = node?.kind === 'user' ? accountDeadlines(node).map(ifFuture) : [];
  return relationships.reduce(
    (soonest, { detail }) => Math.min(soonest, ifFuture(detail?.expiresAt)),
    Math.min(...accountTimes),
  );
}
