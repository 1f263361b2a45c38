import { covers, type Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../graph/dn.ts';
import type { Fact } from '../graph/fact.ts';
import { lags, positionOf } from './position.ts';
import type { Update } from './publisher.ts';
import { readFacts, type Wanted } from './read-facts.ts';

/** The entries that a change may have written. */
export interface Written {
  readonly ids: readonly string[];
  /** Where entries were added or moved to; their ids are not yet known. */
  readonly dns: readonly Dn[];
}

/** When an entry was last read from the server that takes the writes. */
interface Pin {
  readonly position: Position | undefined;
  readonly at: number;
}

/** Where positions prove nothing, how long a feed or a replica is taken to lag at the most. */
const LONGEST_LAG = 5 * 60_000;

const NOTHING: Update = { facts: [], position: null };

/**
 * This process's writes reach the snapshot at once, ahead of the feed. The feed, or a replica, may
 * then still tell of an older state. So until it has provably passed a write, whatever it says of
 * a written entry is checked against the server that took the write.
 */
export class OwnWrites {
  readonly #source: GraphDirectory;
  readonly #pins = new Map<string, Pin>();
  readonly #unread: Written[] = [];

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
    if (noted.length === 0) return NOTHING;
    const update = await this.#pin({
      ids: noted.flatMap(({ ids }) => ids),
      dns: noted.flatMap(({ dns }) => dns),
    });
    this.#unread.splice(0, noted.length);
    return update;
  }

  /** Facts from a source that has `reached` so far, with those on later writes read afresh. */
  async correct(facts: readonly Fact[], reached: Position | undefined): Promise<readonly Fact[]> {
    const isAhead = ({ id }: Fact): boolean => {
      const pin = this.#pins.get(id);
      return pin !== undefined && !hasPassed(reached, pin);
    };
    const ids = facts.filter(isAhead).map(({ id }) => id);
    if (ids.length === 0) return facts;
    const others = facts.filter((fact) => !isAhead(fact));
    return others.concat((await this.#pin({ ids })).facts);
  }

  /** The follower has come this far. */
  release(reached: Position | undefined): void {
    for (const [id, pin] of this.#pins) if (hasPassed(reached, pin)) this.#pins.delete(id);
  }

  async #pin(wanted: Wanted): Promise<Update> {
    const facts = await readFacts(this.#source, wanted);
    const pin = { position: await positionOf(this.#source), at: Date.now() };
    for (const { id } of facts) this.#pins.set(id, pin);
    return { facts, position: pin.position };
  }
}

function hasPassed(reached: Position | undefined, { position, at }: Pin): boolean {
  return covers(reached, position) || (!lags(reached, position) && Date.now() - at > LONGEST_LAG);
}
