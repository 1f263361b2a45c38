import type { Dn } from './dn.ts';
import type { Origin } from './origin.ts';
import type { Rule } from './rule.ts';

/** Nodes never change: a changed entry becomes a new node with the same id. */
interface Named {
  /** The source's lasting identity. */
  readonly id: string;
  readonly dn: Dn;
  readonly name: string;
  /** `foldName(name)`: what names are matched and sorted by. */
  readonly nameKey: string;
  /** The local admins that the entry names. */
  readonly admins?: readonly Dn[];
  /** The organization that the entry is tied to. */
  readonly department?: Dn;
  /** Absent for an entry of the directory. */
  readonly origin?: Origin;
}

interface Described extends Named {
  readonly description?: string;
}

export interface User extends Named {
  readonly kind: 'user';
  readonly displayName?: string;
  readonly email?: string;
  /** A second name to be found by, folded: Active Directory's userPrincipalName. */
  readonly otherNameKey?: string;
  readonly deactivation?: Deactivation;
  /** The keys of the addresses by which providers' users may link to this one. */
  readonly linkKeys?: readonly string[];
  /** The attributes that rules may test, as `packAttributes` stores them. */
  readonly attributes?: string;
}

export interface Deactivation {
  /** In milliseconds since the epoch; 0 where it has no date. */
  readonly from: number;
  readonly reason: string;
}

/** Where a group keeps its members. */
export type GroupStyle =
  | 'edgeEntries'
  | 'groupOfNames'
  | 'groupOfUniqueNames'
  | 'posixGroup'
  | 'activeDirectory'
  | 'dynamic'
  | 'provider';

export interface Group extends Described {
  readonly kind: 'group';
  readonly style: GroupStyle;
  readonly rules?: readonly Rule[];
  /** By which users name it as their primary group. */
  readonly sid?: string;
  readonly attributes?: string;
}

export interface System extends Described {
  readonly kind: 'system';
}

export interface Role extends Described {
  readonly kind: 'role';
  readonly systemDn: Dn;
  readonly systemName: string;
  readonly systemNameKey: string;
  /** Only an admin of the system may cause anyone to gain it. */
  readonly isProtected: boolean;
  /** Two roles that carry the same token exclude each other. */
  readonly exclusions: readonly string[];
}

export interface Organization extends Described {
  readonly kind: 'organization';
}

/** Any other entry. It may name local admins, and it takes what is below it along when it moves. */
interface Folder extends Named {
  readonly kind: 'folder';
}

export type Principal = User | Group;
/** As much of a principal as it takes to find its edges. */
export type Member = User | Pick<Group, 'kind' | 'dn'>;
export type EdgeTarget = Group | Role;
export type GraphNode = User | Group | System | Role | Organization | Folder;
export type NodeKind = GraphNode['kind'];
export type NodeOf<K extends NodeKind> = { [Node in GraphNode as Node['kind']]: Node }[K];

export function isActive(user: User, now: number): boolean {
  return user.deactivation === undefined || now < user.deactivation.from;
}

export function isPrincipal(node: GraphNode | undefined): node is Principal {
  return node?.kind === 'user' || node?.kind === 'group';
}
