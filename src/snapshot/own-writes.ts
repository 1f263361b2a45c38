import { covers, type Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../graph/dn.ts';
import { noFact, type Fact } from '../graph/fact.ts';
import type { Update } from './publisher.ts';

/** The entries that a change may have written. */
export interface Written {
  readonly ids: readonly string[];
  /** Where entries were added or moved to; their ids are not yet known. */
  readonly dns: readonly Dn[];
}

/** Where a server has no positions, how long its feed or replica is taken to lag at the most. */
const LONGEST_LAG = 5 * 60_000;

/**
 * This process's writes reach the snapshot at once, ahead of the feed. The feed, or a replica, may
 * then still tell of an older state. So until it has provably passed a write, whatever it says of
 * a written entry is checked against the server that took the write.
 */
export class OwnWrites {
  readonly #source: GraphDirectory;
  readonly #pinned = new Map<string, { position: Position | undefined; at: number }>();
  #unread: Written[] = [];

  constructor(source: GraphDirectory) {
    this.#source = source;
  }

  get hasUnread(): boolean {
    return this.#unread.length > 0;
  }

  note(written: Written): void {
    this.#unread.push(written);
  }

  /** The present state of all that was noted. If this fails, it all stays unread. */
  async read(): Promise<Update> {
    const noted = [...this.#unread];
    if (noted.length === 0) return { facts: [], position: null };
    const facts = await this.#fetch(
      noted.flatMap(({ ids }) => ids),
      noted.flatMap(({ dns }) => dns),
    );
    const position = await this.#source.directory.position(this.#source.layout.base);
    for (const { id } of facts) this.#pinned.set(id, { position, at: Date.now() });
    this.#unread = this.#unread.slice(noted.length);
    return { facts, position };
  }

  /** The facts, with those about written entries read afresh. A whole reload may also omit some. */
  async correct(facts: readonly Fact[], isWhole: boolean): Promise<readonly Fact[]> {
    if (this.#pinned.size === 0) return facts;
    const ids = isWhole ? [...this.#pinned.keys()] : facts.map(({ id }) => id);
    const checked = await this.#fetch(
      ids.filter((id) => this.#pinned.has(id)),
      [],
    );
    return [...facts.filter(({ id }) => !this.#pinned.has(id)), ...checked];
  }

  /** The follower has come this far. */
  release(reached: Position | undefined): void {
    for (const [id, { position, at }] of this.#pinned) {
      const isPassed =
        position && reached ? covers(reached, position) : Date.now() - at > LONGEST_LAG;
      if (isPassed) this.#pinned.delete(id);
    }
  }

  async #fetch(ids: readonly string[], dns: readonly Dn[]): Promise<Fact[]> {
    const { searches, reader } = this.#source;
    const facts = new Map<string, Fact>(ids.map((id) => [id, noFact(id)]));
    const places = new Set(dns.map(({ key }) => key));
    for (const entry of await this.#source.entries([
      ...searches.byId(ids),
      ...searches.byDn(dns),
    ])) {
      const fact = reader.read(entry);
      if (facts.has(fact.id) || places.has(entry.dn.key)) facts.set(fact.id, fact);
    }
    return [...facts.values()];
  }
}
