import { isDeepStrictEqual } from 'node:util';
import { addressesOf, type Address } from './address.ts';
import type { EdgeDetail } from './edge.ts';
import type { GraphNode, Role, System } from './nodes.ts';

/**
 * An entry's claim that the node at `from` belongs to the node at `to`: a member to a group, a
 * principal to a role, or a role to a system. `from` and `to` are addresses, usually DNs. Either
 * may name no node, now or permanently.
 */
export interface Relationship {
  readonly from: Address;
  readonly to: Address;
  readonly detail: EdgeDetail | undefined;
}

/**
 * All that one entry states about the graph. For a group, that is its node and one relationship for
 * each member value. A fact depends on no other entry.
 */
export interface Fact<R extends Relationship = Relationship> {
  readonly id: string;
  readonly node: GraphNode | undefined;
  readonly relationships: readonly R[];
  /** The systems and roles that ROLE_MAPPINGS derives from the entry. They depend on `node`. */
  readonly mapped?: readonly (System | Role)[];
  /** True if the entry was read without its members, so the fact has only what `mapped` needs. */
  readonly isPartial?: boolean;
}

/** Returns the fact for an entry that does not exist. */
export function emptyFact(id: string): Fact<never> {
  return { id, node: undefined, relationships: [] };
}

/** The fact of one entry before and after a change. The two may be equal. */
export interface FactChange {
  readonly before: Fact;
  readonly after: Fact;
}

interface FactDiff<R extends Relationship = Relationship> {
  readonly nodeChanged: boolean;
  readonly added: readonly Relationship[];
  readonly removed: readonly R[];
}

export function diffFacts<R extends Relationship>(before: Fact<R>, after: Fact): FactDiff<R> {
  const nodeChanged = before.node !== after.node && !isDeepStrictEqual(before.node, after.node);
  const [previous, current] = withoutCommonEnds(before.relationships, after.relationships);
  if (previous.length === 0 || current.length === 0)
    return { nodeChanged, added: current, removed: previous };
  const removed = new Map(
    previous.map((relationship) => [relationshipKey(relationship), relationship]),
  );
  const added = current.filter((relationship) => !removed.delete(relationshipKey(relationship)));
  return { nodeChanged, added, removed: [...removed.values()] };
}

/** A server keeps a member list in order, so a change usually leaves only a few values to compare. */
function withoutCommonEnds<R extends Relationship>(
  a: readonly R[],
  b: readonly Relationship[],
): [readonly R[], readonly Relationship[]] {
  const shorter = Math.min(a.length, b.length);
  let start = 0;
  let end = 0;
  while (start < shorter && isSameRelationship(a[start] as R, b[start])) start++;
  while (start + end < shorter && isSameRelationship(a.at(-1 - end) as R, b.at(-1 - end))) end++;
  return start + end === 0
    ? [a, b]
    : [a.slice(start, a.length - end), b.slice(start, b.length - end)];
}

export function isSameFact(before: Fact, after: Fact): boolean {
  const { nodeChanged, added, removed } = diffFacts(before, after);
  return !nodeChanged && added.length === 0 && removed.length === 0;
}

/**
 * Returns the addresses at which a change of a fact may affect access. Every affected user is at
 * one of these addresses, or has a path to a node at one of them.
 */
export function touchedAddresses(before: Fact, after: Fact): Address[] {
  const { nodeChanged, added, removed } = diffFacts(before, after);
  const nodes =
    nodeChanged && !isCosmeticChange(before.node, after.node) ? [before.node, after.node] : [];
  return [
    ...nodes.flatMap((node) => (node ? addressesOf(node) : [])),
    ...[...added, ...removed].map((relationship) => relationship.from),
  ];
}

/**
 * True if only properties that give no roles have changed. Without this exception, a new
 * description on a group of 100,000 members would recompute the roles of every member.
 */
function isCosmeticChange(before: GraphNode | undefined, after: GraphNode | undefined): boolean {
  const ignoredFields = { description: undefined, admins: undefined, department: undefined };
  if (!before || !after || before.kind === 'user') return false;
  return isDeepStrictEqual({ ...before, ...ignoredFields }, { ...after, ...ignoredFields });
}

function isSameRelationship(a: Relationship, b: Relationship | undefined): boolean {
  return (
    a.from.key === b?.from.key &&
    a.to.key === b.to.key &&
    (a.detail === b.detail || isDeepStrictEqual(a.detail, b.detail))
  );
}

/** Identifies a relationship within a fact. No two relationships of one fact have the same key. */
export function relationshipKey({ from, to, detail }: Relationship): string {
  return `${from.key}\0${to.key}\0${detail ? JSON.stringify(detail) : ''}`;
}
