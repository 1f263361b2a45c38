import { compareText } from '../common/sorting.ts';
import { isMapped, type GraphNode, type Role } from '../model/nodes.ts';

interface Candidate {
  readonly node: GraphNode;
  /** The number of facts that name the node in this spelling. */
  refCount: number;
}

/**
 * Tracks the placeholders: the systems and roles that come from providers and mappings, and not
 * from entries. Each has a reference count. Many facts may name the same node in different
 * spellings. The choice of one spelling does not depend on the order in which the facts arrived.
 */
export class Placeholders {
  readonly #byFact = new Map<string, readonly GraphNode[]>();
  /** The candidates, keyed first by DN key and then by id and spelling. */
  readonly #candidates = new Map<string, Map<string, Candidate>>();
  /** The DN keys of the roles, keyed by the DN key of their system. */
  readonly #rolesBySystem = new Map<string, Set<string>>();

  /** Replaces the nodes that one fact names. Returns the previous nodes and the new nodes. */
  set(factId: string, nodes: readonly GraphNode[] | undefined): readonly GraphNode[] {
    const previous = this.#byFact.get(factId) ?? [];
    if (nodes) this.#byFact.set(factId, nodes);
    else if (previous.length > 0) this.#byFact.delete(factId);
    else return previous;
    // Remove first, so that a provider's changed node replaces its old version, which has the same
    // id and spelling.
    for (const node of previous) this.#changeRefCount(node, -1);
    for (const node of nodes ?? []) this.#changeRefCount(node, 1);
    return [...previous, ...(nodes ?? [])];
  }

  /** Whether the fact with this id names any placeholder. */
  hasFact(factId: string): boolean {
    return this.#byFact.has(factId);
  }

  copy(): Placeholders {
    const copy = new Placeholders();
    for (const [factId, nodes] of this.#byFact) copy.set(factId, nodes);
    return copy;
  }

  has(dnKey: string): boolean {
    return this.#candidates.size > 0 && this.#candidates.has(dnKey);
  }

  /**
   * Returns the placeholders at a DN with the preferred one first. A provider's node comes before a
   * mapping's node, and the DN's spelling decides the rest.
   */
  at(dnKey: string): GraphNode[] {
    return [...(this.#candidates.get(dnKey)?.values() ?? [])]
      .map(({ node }) => node)
      .sort(
        (a, b) => Number(isMapped(a)) - Number(isMapped(b)) || compareText(a.dn.text, b.dn.text),
      );
  }

  /** Returns the DN keys of the placeholder roles in a system. */
  rolesIn(systemDnKey: string): Iterable<string> {
    return this.#rolesBySystem.get(systemDnKey) ?? [];
  }

  #changeRefCount(node: GraphNode, delta: 1 | -1): void {
    const spellings = this.#candidates.get(node.dn.key) ?? new Map<string, Candidate>();
    const spelling = `${node.id}\0${node.dn.text}`;
    const candidate = spellings.get(spelling) ?? { node, refCount: 0 };
    candidate.refCount += delta;
    if (candidate.refCount > 0) spellings.set(spelling, candidate);
    else spellings.delete(spelling);
    if (spellings.size > 0) this.#candidates.set(node.dn.key, spellings);
    else this.#candidates.delete(node.dn.key);
    if (node.kind === 'role') this.#addOrRemoveRole(node, spellings.size > 0);
  }

  #addOrRemoveRole({ dn, systemDn }: Role, shouldAdd: boolean): void {
    const roles = this.#rolesBySystem.get(systemDn.key) ?? new Set<string>();
    if (shouldAdd) roles.add(dn.key);
    else roles.delete(dn.key);
    if (roles.size > 0) this.#rolesBySystem.set(systemDn.key, roles);
    else this.#rolesBySystem.delete(systemDn.key);
  }
}

/**
 * Gives a mapped role the system's own spelling of the system name, instead of the spelling in the
 * group's name. Otherwise events and exports would spell one system in several ways.
 */
export function withSystemSpelling(role: Role, system: GraphNode | undefined): Role {
  if (system?.kind !== 'system' || system.name === role.systemName) return role;
  const dn = role.dn.isWithin(system.dn) ? role.dn.moved(role.systemDn, system.dn) : role.dn;
  return { ...role, dn, systemDn: system.dn, systemName: system.name };
}
