import type { Awaitable } from '../common/awaitable.ts';
import { filterSteps, finishSteps, runSteps, type Steps } from '../common/steps.ts';
import type { FoundKind, ListedKind } from '../graph/graph-reader.ts';
import { foldName, splitDomainName } from '../ldap-syntax/name.ts';
import type { Address } from '../model/address.ts';
import { byDn, type NodeRef } from '../model/node-ref.ts';
import {
  isPlaceholder,
  type GraphNode,
  type NodeOf,
  type Role,
  type System,
  type User,
} from '../model/nodes.ts';
import { matchesSearch } from '../model/order.ts';
import { dnOfMappedId } from '../model/origin.ts';
import { AddressResolver } from './address-resolver.ts';
import { listedUsers, listedUserSteps } from './listed-users.ts';
import { onlyOne, toList, toOneOrMany, type OneOrMany } from './one-or-many.ts';
import type { SnapshotIndexes } from './snapshot-indexes.ts';
import { roleNameKey, type NodeListName, type StoreState } from './store-state.ts';

const NONE: readonly never[] = [];

/**
 * Finds and lists the nodes of one state of the store. The subclass `StoreReader` also reads the
 * edges.
 */
export class NodeReader {
  readonly resolver: AddressResolver;
  readonly indexes: SnapshotIndexes | undefined;
  protected readonly state: StoreState;
  readonly #systemByRole = new Map<Role, System | undefined>();

  constructor(state: StoreState, indexes: SnapshotIndexes | undefined) {
    this.resolver = new AddressResolver(state);
    this.indexes = indexes;
    this.state = state;
  }

  find<K extends FoundKind>(kind: K, ref: NodeRef): readonly NodeOf<K>[] {
    const matches = this.#lookUp(kind, ref);
    const onlyMatch = onlyOne(matches);
    return onlyMatch
      ? this.#resolveMatch(kind, onlyMatch, ref)
      : toList(matches).flatMap((match) => this.#resolveMatch(kind, match, ref));
  }

  expectUsers(names: readonly string[]): void {
    this.indexes?.users.prefetch(names.map(foldName));
  }

  findRole(system: System, name: string): Role | undefined {
    const { tables, version } = this.state;
    const key = roleNameKey(system.nameKey, foldName(name));
    return onlyOne(tables.byName.role.get(key, version)) as Role | undefined;
  }

  systemOf(role: Role): System | undefined {
    let system = this.#systemByRole.get(role);
    if (!system)
      this.#systemByRole.set(role, (system = this.find('system', byDn(role.systemDn))[0]));
    return system;
  }

  nodesAt(addresses: readonly Address[]): readonly GraphNode[] {
    const nodes: GraphNode[] = [];
    for (const address of addresses) nodes.push(...this.resolver.possibleNodesAt(address));
    return nodes;
  }

  list<K extends ListedKind>(kind: K, search?: string): readonly NodeOf<K>[] {
    return finishSteps(this.listSteps(kind, search));
  }

  listInSteps<K extends ListedKind>(kind: K, search?: string): Awaitable<readonly NodeOf<K>[]> {
    return runSteps(this.listSteps(kind, search));
  }

  count(kind: NodeListName): number {
    return (kind === 'user' ? listedUsers(this.state) : this.state.nodeLists.get(kind))?.size ?? 0;
  }

  administeredBy(user: User): readonly GraphNode[] {
    const { tables, version } = this.state;
    return this.resolver.vertexOf(user) ? toList(tables.byAdmin.get(user.dn.key, version)) : NONE;
  }

  /** Returns each node that names a local admin, unless no node names that admin any longer. */
  nodesWithAdmins(): Set<GraphNode> {
    const {
      tables: { byAdmin },
      version,
    } = this.state;
    return new Set([...byAdmin.latest.keys()].flatMap((key) => toList(byAdmin.get(key, version))));
  }

  protected *listSteps<K extends ListedKind>(kind: K, search = ''): Steps<readonly NodeOf<K>[]> {
    const list =
      kind === 'user' ? yield* listedUserSteps(this.state) : this.state.nodeLists.get(kind);
    const nodes = (list ? yield* list.nodeSteps() : NONE) as readonly NodeOf<K>[];
    const text = foldName(search);
    return text === '' ? nodes : yield* filterSteps(nodes, (node) => matchesSearch(node, text));
  }

  #resolveMatch<K extends FoundKind>(
    kind: K,
    match: GraphNode,
    ref: NodeRef,
  ): readonly NodeOf<K>[] {
    const node = match.origin ? this.#resolveExternal(match, ref) : match;
    if (node?.kind !== kind) return NONE;
    const isValid =
      node.kind !== 'role' || this.resolver.hasSystem(this.resolver.vertexAt(node.dn));
    return isValid ? [node as NodeOf<K>] : NONE;
  }

  /**
   * Resolves a node that a provider or a mapping defines. The name of a linked account never finds
   * the directory user, because the account's owner can choose that name freely.
   */
  #resolveExternal(node: GraphNode, ref: NodeRef): GraphNode | undefined {
    if (isPlaceholder(node)) return onlyOne(this.resolver.vertexAt(node.dn)?.nodes);
    const resolved = this.resolver.canonicalNode(node);
    return ref.by === 'name' && resolved !== node ? undefined : resolved;
  }

  #lookUp(kind: FoundKind, ref: NodeRef): OneOrMany<GraphNode> {
    const { tables, version } = this.state;
    if (ref.by === 'id') {
      const dn = kind === 'role' || kind === 'system' ? dnOfMappedId(ref.id) : undefined;
      return dn ? this.resolver.vertexAt(dn)?.nodes : tables.byId.get(ref.id, version);
    }
    if (ref.by === 'dn') return this.resolver.vertexAt(ref.dn)?.nodes;
    const nameKey = foldName(ref.name);
    const indexes = kind === 'user' ? this.indexes : undefined;
    const matches =
      indexes?.users.findUser(nameKey, indexes.userIndexEnd) ??
      tables.byName[kind].get(nameKey, version);
    return matches ?? (kind === 'user' ? this.#usersInDomain(nameKey) : undefined);
  }

  /** Returns the users who match a name of the form `DOMAIN\name`. */
  #usersInDomain(text: string): OneOrMany<GraphNode> {
    const [domainKey, nameKey] = splitDomainName(text) ?? [];
    if (nameKey === undefined) return undefined;
    const users = toList(this.state.tables.byName.user.get(nameKey, this.state.version)) as User[];
    return toOneOrMany(
      users.filter((user) => user.domainKey === domainKey && user.nameKey === nameKey),
    );
  }
}
