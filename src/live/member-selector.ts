import { addressesOf, type Address } from '../model/address.ts';
import type { Fact } from '../model/fact.ts';
import type { EdgeTarget } from '../model/nodes.ts';
import type { EntryFact } from './fact-source.ts';

/** After this many scans, all members of a list are selected, so that the total work stays linear. */
const MAX_SCANS = 16;

/**
 * Selects the member values that a live reader must store. A search for the groups of one user
 * returns all members of those groups, and storing them would take most of the request's time.
 *
 * A reader follows relationships upwards only from a known address: that of a stored node, or the
 * end of a stored relationship. So a member is selected when its address becomes known. The other
 * members are selected only if the request asks for the members of their group.
 */
export class MemberSelector {
  readonly #knownKeys = new Set<string>();
  /** The DN keys of the groups whose members were requested. */
  readonly #requestedGroupKeys = new Set<string>();
  /** The groups that may have unselected members, and how often each was scanned. */
  readonly #scanCounts = new Map<EntryFact, number>();

  /**
   * Takes the facts that were just stored, and the targets whose members are needed from now on.
   * Returns further facts to store. Each has newly selected members of one group.
   */
  select(facts: readonly (Fact | EntryFact)[], requestedTargets: readonly EdgeTarget[]): Fact[] {
    if (facts.length + requestedTargets.length === 0) return [];
    const known = this.#knownKeys;
    const newKeys = this.#unknownKeysIn(facts);
    for (const key of newKeys) known.add(key);
    for (const { dn } of requestedTargets) this.#requestedGroupKeys.add(dn.key);
    for (const fact of facts) if ('members' in fact && fact.members) this.#scanCounts.set(fact, 0);

    const selected: Fact[] = [];
    for (const [group, scans] of this.#scanCounts) {
      const needsAll = scans >= MAX_SCANS || this.#requestedGroupKeys.has(group.entry.dn.key);
      if (scans > 0 && !needsAll && newKeys.size === 0) continue;
      // An earlier scan has selected the members that were known before this call.
      const isWanted =
        scans === 0
          ? (key: string) => needsAll || known.has(key)
          : (key: string) => newKeys.has(key) || (needsAll && !known.has(key));
      const relationships = group.members?.parse(isWanted) ?? [];
      if (relationships.length > 0)
        selected.push({ id: group.id, node: undefined, relationships, mapped: group.mapped });
      if (needsAll) this.#scanCounts.delete(group);
      else this.#scanCounts.set(group, scans + 1);
    }
    return selected;
  }

  #unknownKeysIn(facts: readonly Fact[]): Set<string> {
    const keys = new Set<string>();
    const add = ({ key }: Address): unknown => this.#knownKeys.has(key) || keys.add(key);
    for (const { node, mapped, relationships } of facts) {
      if (node) addressesOf(node).forEach(add);
      for (const { dn } of mapped ?? []) add(dn);
      for (const { to } of relationships) add(to);
    }
    return keys;
  }
}
