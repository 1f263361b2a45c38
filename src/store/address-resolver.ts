import { foldName } from '../ldap-syntax/name.ts';
import { addressesOf, usernameFromAddress, type Address } from '../model/address.ts';
import { uidsOf, type GraphNode, type User } from '../model/nodes.ts';
import type { Vertex } from './adjacency-lists.ts';
import type { StoreState, Tables } from './store-state.ts';
import type { Version } from './mvcc.ts';
import { onlyOne, toList } from './one-or-many.ts';

/**
 * Finds the node that an address names, in one version of the store. An address is usually a DN,
 * and its vertex holds the nodes that have it (see `Vertex`). An address that two nodes share
 * resolves to neither. A linked account (a provider's user who is the same person as a directory
 * user) does not count as a separate node: its address resolves to the directory user.
 */
export class AddressResolver {
  readonly #tables: Tables;
  readonly #version: Version;
  readonly #hasLinkCandidates: boolean;

  constructor({ tables, version, nodeLists }: StoreState) {
    this.#hasLinkCandidates = (nodeLists.get('linkCandidate')?.size ?? 0) > 0;
    this.#tables = tables;
    this.#version = version;
  }

  vertexAt(address: Address): Readonly<Vertex> | undefined {
    return this.#tables.vertices.findInVersion(address.key, this.#version);
  }

  /** Returns the vertex as it was in this resolver's version. */
  readVertex(vertex: Vertex): Readonly<Vertex> {
    return this.#tables.vertices.stateInVersion(vertex, this.#version);
  }

  /**
   * Returns the vertex at the address if this node is the only node there. Returns undefined for a
   * deleted node, even if another node now has its address.
   */
  vertexOf(node: GraphNode, address: Address = node.dn): Readonly<Vertex> | undefined {
    const vertex = this.vertexAt(address);
    const nodeAtVertex = onlyOne(vertex?.nodes);
    return nodeAtVertex === node || nodeAtVertex?.id === node.id ? vertex : undefined;
  }

  /** Returns the node that one end of a relationship names, if there is exactly one. */
  resolveVertex(vertex: Vertex): GraphNode | undefined {
    const node = onlyOne(this.readVertex(vertex).nodes);
    if (node && !node.origin) return node;
    const resolved = node ? this.canonicalNode(node) : this.#userAtUsername(vertex);
    return resolved && this.vertexOf(resolved) ? resolved : undefined;
  }

  /** True if the role's system exists. A role without a system is ignored. */
  hasSystem(roleVertex: Readonly<Vertex> | undefined): boolean {
    return (
      roleVertex?.outgoing.some(
        (relationship) => this.resolveVertex(relationship.to)?.kind === 'system',
      ) ?? false
    );
  }

  /**
   * Returns the directory user if the node is a linked account, and otherwise the node itself.
   * Returns undefined for an inactive linked account.
   */
  canonicalNode(node: GraphNode): GraphNode | undefined {
    const user = this.linkedUser(node);
    if (!user) return node;
    return node.kind === 'user' && node.deactivation ? undefined : user;
  }

  /** Returns the directory user to whom a provider's user is linked, if the link is unambiguous. */
  linkedUser(node: GraphNode): User | undefined {
    const [user, secondUser] = this.#linkTargetsOf(node);
    if (!user || secondUser) return undefined;
    const sameProviderCandidates = this.linkCandidates(user).filter(
      ({ origin }) => origin?.source === node.origin?.source,
    );
    return sameProviderCandidates.length === 1 ? user : undefined;
  }

  /** Returns why a provider's user is not linked, although its link attribute is set. */
  linkProblem(node: GraphNode): string | undefined {
    const targetCount = this.#linkTargetsOf(node).length;
    if (targetCount === 0 || this.linkedUser(node)) return node.origin?.linkProblem;
    return targetCount > 1
      ? 'several users of the directory have its link value'
      : 'another user of the same provider links to the same user of the directory';
  }

  /**
   * Returns the providers' users whose link value matches this user, even if the link is ambiguous.
   */
  linkCandidates(user: User): User[] {
    return user.origin
      ? []
      : addressesOf(user).flatMap((address) => this.#linkCandidatesAt(address));
  }

  /** Returns every node that a change at this address may affect. */
  possibleNodesAt(address: Address): readonly GraphNode[] {
    const username = usernameFromAddress(address);
    if (username !== undefined) return this.#usersWithUid(username);
    const nodes = toList(this.vertexAt(address)?.nodes);
    if (!this.#hasLinkCandidates) return nodes;
    const direct = [...nodes, ...this.#linkCandidatesAt(address)];
    const linkTargets = direct.flatMap((node) => this.#linkTargetsOf(node));
    if (linkTargets.length === 0) return direct;
    return [
      ...new Set([
        ...direct,
        ...linkTargets,
        ...linkTargets.flatMap((user) => this.linkCandidates(user)),
      ]),
    ];
  }

  /** Returns the directory users who have the link value of a provider's user. */
  #linkTargetsOf({ origin }: GraphNode): User[] {
    const vertex =
      origin?.linkKey === undefined ? undefined : this.vertexAt({ key: origin.linkKey });
    return toList(vertex?.nodes).filter(
      (node): node is User => node.kind === 'user' && !node.origin,
    );
  }

  #linkCandidatesAt(address: Address): User[] {
    return (this.vertexAt(address)?.incoming ?? []).flatMap(({ from, entryId, detail }) => {
      const node = detail ? onlyOne(this.readVertex(from).nodes) : undefined;
      return node?.kind === 'user' && node.id === entryId && node.origin?.linkKey === address.key
        ? [node]
        : [];
    });
  }

  #userAtUsername(address: Address): GraphNode | undefined {
    const username = usernameFromAddress(address);
    if (username === undefined) return undefined;
    const [user, secondUser] = this.#usersWithUid(username);
    return user && !secondUser && uidsOf(user).includes(username) ? user : undefined;
  }

  /**
   * Returns directory users only. A provider's user must not become a member of a group just
   * because the username matches.
   */
  #usersWithUid(uid: string): User[] {
    const { byName, byUid } = this.#tables;
    const key = foldName(uid);
    const usersWithName = toList(byName.user.get(key, this.#version)) as readonly User[];
    return usersWithName
      .filter(({ origin, uids }) => !origin && !uids)
      .concat(toList(byUid.get(key, this.#version)) as readonly User[]);
  }
}
