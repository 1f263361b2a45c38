import { createHash } from 'node:crypto';
import type { Edge } from '../model/edge.ts';
import type { GraphNode, Group, Principal, Role, User } from '../model/nodes.ts';

/**
 * The kinds of finding in the order in which they are listed. Page cursors contain the index, so a
 * new kind goes at the end.
 */
export const FINDING_KINDS = [
  'CONFLICT',
  'SHARED_NAME',
  'AMBIGUOUS_LINK',
  'REFUSED_RULE',
  'REFUSED_MAPPING',
  'DANGLING_MEMBER',
  'UNREAD_MEMBER',
  'CYCLE',
  'INACTIVE_USER',
  'EXPIRING_GRANT',
  'REDUNDANT_GRANT',
  'UNHELD_ROLE',
  'DANGLING_ADMIN',
] as const;

export type FindingKind = (typeof FINDING_KINDS)[number];

/** A problem in the data. Each finding is made for one viewer, who may see all of its fields. */
export interface Finding {
  readonly kind: FindingKind;
  /**
   * The sort key among findings of one kind. Page cursors contain it, so a finding must have the
   * same key in every snapshot.
   */
  readonly key: string;
  readonly message: string;
  readonly user?: User;
  readonly group?: Group;
  readonly role?: Role;
  /** The second role of a conflict. */
  readonly otherRole?: Role;
  readonly edge?: Edge;
  /** The value in a member list that a finding is about. Only `doctor` shows it. */
  readonly member?: string;
  /** The groups in a cycle, or the principals that share a name. */
  readonly principals?: readonly Principal[];
}

/**
 * The output of a search for one kind of finding. It yields `undefined` for each step that finds
 * nothing, so that a long search can be paused there to let requests run.
 */
export type FindingSteps = Iterable<Omit<Finding, 'kind'> | undefined>;

export function findingKey({ kind, key }: Finding): string {
  return `${FINDING_KINDS.indexOf(kind).toString(36)}\0${key}`;
}

/** Describes a node in a message: `group "Staff"`, or `role "Reader" of "Datastore"`. */
export function describeForFinding(node: GraphNode): string {
  const named = `${node.kind} ${JSON.stringify(node.name)}`;
  return node.kind === 'role' ? `${named} of ${JSON.stringify(node.systemName)}` : named;
}

/** The field of a finding that refers to this node: `user`, `group` or `role`. */
export function findingNodeField(node: Principal | Role): Pick<Finding, 'user' | 'group' | 'role'> {
  return { [node.kind]: node };
}

/** A short hash, which distinguishes values in a finding's key without revealing them. */
export function shortHash(value: string): string {
  return createHash('sha256').update(value).digest('base64url').slice(0, 12);
}
