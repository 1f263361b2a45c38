import { isSameFact, noFact, type Fact } from '../graph/fact.ts';
import { isForeignId } from '../graph/origin.ts';
import { GraphStore } from '../graph/store/graph-store.ts';
import { ShardedMap } from '../graph/store/sharded-map.ts';
import { forEachPaced } from '../graph/pace.ts';
import type { Publisher } from './publisher.ts';

/** What has been read of the directory since the last whole state. None of it is visible yet. */
export class Draft {
  /** Before there is a snapshot, facts go straight into the store that will become the first. */
  readonly firstStore: GraphStore | undefined;
  readonly startedAt: number = Date.now();
  readonly #publisher: Publisher;
  readonly #expectsAll: boolean;
  readonly #facts = new Map<string, Fact>();
  readonly #seen = new ShardedMap<true>();
  #prunes = false;

  /** A draft that `expectsAll` entries keeps only those that differ, and so stays small. */
  constructor(publisher: Publisher, expectsAll: boolean) {
    this.firstStore = publisher.latest ? undefined : new GraphStore();
    this.#publisher = publisher;
    this.#expectsAll = expectsAll;
  }

  get prunes(): boolean {
    return this.#prunes;
  }

  get isEmpty(): boolean {
    return !this.firstStore && !this.#prunes && this.#facts.size === 0;
  }

  offer(fact: Fact): void {
    if (this.firstStore) {
      this.firstStore.put(fact);
      return;
    }
    const known = this.keep(fact.id);
    if (this.#expectsAll && isSameFact(known, fact)) this.#facts.delete(fact.id);
    else this.#facts.set(fact.id, fact);
  }

  /** Spares an entry from pruning, and returns what is known of it. */
  keep(id: string): Fact {
    const known = this.#publisher.store.factOf(id);
    // The store's own copy of the id, so that a reload does not hold a second of each.
    this.#seen.set(known.node?.id ?? known.links[0]?.entryId ?? id, true);
    return known;
  }

  /** Whatever was neither offered nor kept is gone. */
  prune(): void {
    this.#prunes = true;
  }

  async facts(): Promise<Fact[]> {
    const facts = [...this.#facts.values()];
    await forEachPaced(this.#prunes ? this.#publisher.store.ids() : [], (id) => {
      if (!this.#seen.get(id) && !isForeignId(id)) facts.push(noFact(id));
    });
    return facts;
  }
}
