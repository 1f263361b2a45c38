import { ageOf, currentMoment, type Moment } from '../common/clock.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import { positionIncludes, type Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import type { Fact } from '../model/fact.ts';
import { assertNotLagging, lagsBehind, readPosition } from './position.ts';
import type { Update } from './publisher.ts';
import { readFacts } from './read-facts.ts';
import { readSideEffects } from './side-effects/read-side-effects.ts';
import type { SnapshotDraft } from './snapshot-draft.ts';

/** The entries that a change may have written. */
export interface WrittenEntries {
  readonly ids: readonly string[];
  /** The DNs to which entries were added or moved. The ids of these entries are not known yet. */
  readonly dns: readonly Dn[];
}

/** The position and time at which an entry was last read from the server that takes the writes. */
interface ReadBack {
  readonly position: Position | undefined;
  readonly at: Moment;
}

/**
 * The longest that a feed or an LDAP replica is assumed to lag, when positions cannot be compared.
 */
const MAX_ASSUMED_LAG = 5 * 60_000;

const EMPTY_UPDATE: Update = { facts: [], position: null };

/**
 * Puts this process's own writes into the snapshot when no feed delivers them in time (see
 * `AwaitedWrites`), and keeps older data from overwriting them.
 *
 * A poll or an LDAP replica may still report an older state of a written entry.
 * So until that source certainly includes
 * the write, the entry is read again from the server that took the write.
 */
export class OwnWrites {
  readonly #source: GraphDirectory;
  readonly #readBacks = new Map<string, ReadBack>();
  readonly #unread: WrittenEntries[] = [];

  constructor(source: GraphDirectory) {
    this.#source = source;
  }

  get hasUnread(): boolean {
    return this.#unread.length > 0;
  }

  record(written: WrittenEntries): void {
    this.#unread.push(written);
  }

  /**
   * Reads the current state of all recorded entries, and the side effects of their changes, into an
   * empty draft. If this fails, they all stay unread.
   */
  async readPending(draft: SnapshotDraft): Promise<Update> {
    const pending = [...this.#unread];
    if (pending.length === 0) return EMPTY_UPDATE;
    const written = await readFacts(this.#source, {
      ids: pending.flatMap(({ ids }) => ids),
      dns: pending.flatMap(({ dns }) => dns),
    });
    await forEachYielding(written, (fact) => draft.put(fact));
    await readSideEffects(this.#source, draft);
    const facts = await draft.facts();
    const position = await readPosition(this.#source);
    this.#trackReadBack(facts, position);
    this.#unread.splice(0, pending.length);
    return { facts, position };
  }

  /**
   * Corrects facts from a source that is at the position `reached`: each entry that this process
   * wrote after that position is read again. After a failover, the server that now takes the writes
   * may lack one of those writes. The method then throws, unless `mayLoseWrites` is true.
   */
  async replaceOutdated(
    facts: readonly Fact[],
    reached: Position | undefined,
    mayLoseWrites: boolean,
  ): Promise<readonly Fact[]> {
    const ahead = new Map<string, ReadBack>();
    for (const { id } of facts) {
      const readBack = this.#readBacks.get(id);
      if (readBack && !hasPassed(reached, readBack)) ahead.set(id, readBack);
    }
    if (ahead.size === 0) return facts;
    const freshFacts = await readFacts(this.#source, { ids: [...ahead.keys()] });
    const position = await readPosition(this.#source);
    if (!mayLoseWrites)
      for (const readBack of ahead.values()) assertNotLagging(position, readBack.position);
    this.#trackReadBack(freshFacts, position);
    return facts.filter(({ id }) => !ahead.has(id)).concat(freshFacts);
  }

  /** Stops tracking the writes that the feed or the polling has now reached. */
  forgetUpTo(reached: Position | undefined): void {
    for (const [id, readBack] of this.#readBacks)
      if (hasPassed(reached, readBack)) this.#readBacks.delete(id);
  }

  #trackReadBack(facts: readonly Fact[], position: Position | undefined): void {
    const readBack = { position, at: currentMoment() };
    for (const { id } of facts) this.#readBacks.set(id, readBack);
  }
}

function hasPassed(reached: Position | undefined, { position, at }: ReadBack): boolean {
  return (
    positionIncludes(reached, position) ||
    (!lagsBehind(reached, position) && ageOf(at) > MAX_ASSUMED_LAG)
  );
}
