import type { View } from '../auth/view.ts';
import { administersSystem, forbidden, manages, managesDn, type Viewer } from '../auth/viewer.ts';
import type { Awaitable } from '../common/awaitable.ts';
import { GatewayError } from '../common/errors.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { FoundKind, GraphReader } from '../graph/graph-reader.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import { foldName } from '../ldap-syntax/name.ts';
import type { Edge } from '../model/edge.ts';
import {
  byDn,
  byName,
  describeRef,
  nodeNotFoundError,
  uniqueMatch,
  type NodeRef,
} from '../model/node-ref.ts';
import type { GraphNode, NodeOf, Organization, Role, System } from '../model/nodes.ts';
import { ROLE_MAPPINGS } from '../model/origin.ts';
import type { NamedEntries } from './named-entries.ts';
import type { StagingArea } from './staging-area.ts';

/**
 * What a plan works with. A plan is the function that decides the writes of one mutation, and
 * collects ("stages") them in `staging`. `graph` and `view` read the directory live, and do not
 * show the staged writes.
 */
export interface MutationContext {
  readonly viewer: Viewer;
  readonly view: View;
  readonly graph: GraphReader;
  readonly source: GraphDirectory;
  readonly staging: StagingArea;
  readonly named: NamedEntries;
  /** Returns a context for the same mutation that has read nothing and staged nothing. */
  readonly readAgain: () => MutationContext;
}

/** Finds the node or edge that a change was about, in the graph after the change. */
export type ResultFinder<T> = (after: GraphReader) => Awaitable<T | undefined>;

/**
 * Checks the caller's right to each entry that a mutation touches, and stages the writes. A plan
 * runs again if another writer changes those entries before the writes are sent.
 */
export type Plan<T> = (mutation: MutationContext) => Promise<ResultFinder<T>>;

export function resultAt<K extends FoundKind>(kind: K, dn: Dn): ResultFinder<NodeOf<K>> {
  return async (after) => (await after.find(kind, byDn(dn)))[0];
}

/**
 * Finds the node that an argument of the mutation refers to. Every plan must look up its arguments
 * through this function. The change then follows the node through a rename, and audits its name.
 */
export async function findNamed<T extends GraphNode>(
  { named, staging }: MutationContext,
  kind: string,
  ref: NodeRef,
  find: (ref: NodeRef) => Awaitable<T | undefined>,
): Promise<T | undefined> {
  const argument = JSON.stringify([kind, ref]);
  const node = await find(named.earlierMatch(argument) ?? ref);
  if (!node) return undefined;
  named.add(argument, node);
  staging.expect(node);
  return node;
}

// The functions below throw the same error for a node that does not exist as for a node that the
// caller may not see. So an error does not reveal whether a hidden node exists.

export function notFoundError(
  { viewer }: MutationContext,
  kind: string,
  ref: NodeRef,
): GatewayError {
  if (viewer.canSeeEverything) return nodeNotFoundError(kind, ref);
  return new GatewayError(
    'NOT_FOUND',
    `There is no ${kind} ${describeRef(ref)} that ${viewer.name} may see.`,
  );
}

export function forbiddenError({ viewer }: MutationContext, branch: Dn): GatewayError {
  return forbidden(viewer, `does not manage ${branch.text}`);
}

export function assertManagesDn(mutation: MutationContext, dn: Dn, department?: Dn): void {
  if (!managesDn(mutation.viewer, dn, department)) throw forbiddenError(mutation, dn);
}

async function assertManagesNode<T extends GraphNode>(
  mutation: MutationContext,
  node: T,
): Promise<T> {
  if (manages(mutation.viewer, node)) return node;
  if (await mutation.view.canReadDetails(node)) throw forbiddenError(mutation, node.dn);
  throw forbidden(
    mutation.viewer,
    `does not manage the branch of ${node.kind} ${JSON.stringify(node.name)}`,
  );
}

/** Finds a user or group of the directory. Throws unless the caller manages it. */
export async function requireManagedPrincipal<K extends 'user' | 'group'>(
  mutation: MutationContext,
  kind: K,
  ref: NodeRef,
): Promise<NodeOf<K>> {
  const node = await findNamed(mutation, kind, ref, (current) => mutation.view.find(kind, current));
  if (!node) throw notFoundError(mutation, kind, ref);
  assertStoredInDirectory(await assertManagesNode(mutation, node));
  return node;
}

/** Throws READ_ONLY if the node comes from a provider or a mapping, and not from an entry. */
export function assertStoredInDirectory({ kind, name, origin }: GraphNode): void {
  if (!origin) return;
  throw new GatewayError(
    'READ_ONLY',
    `The ${kind} ${JSON.stringify(name)} comes from ${origin.source}. Change it there.`,
  );
}

export function mappedGrantError({ from, to }: Edge): GatewayError {
  return new GatewayError(
    'READ_ONLY',
    `The setting ${ROLE_MAPPINGS} gives the role ${JSON.stringify(to.name)} to the group ${JSON.stringify(from.name)}. Change the setting, or change who is in the group.`,
  );
}

/**
 * Throws READ_ONLY if a mapping grants this role, or a role of this system. Such a node cannot be
 * renamed or deleted, because the mapping would keep granting the role under its current name.
 */
export async function assertNotMapped(
  { graph, source }: MutationContext,
  node: GraphNode,
): Promise<void> {
  if (source.layout.mappings.items.length === 0) return;
  if (node.kind !== 'system' && node.kind !== 'role') return;
  const roles = node.kind === 'role' ? [node] : await graph.rolesOf(node);
  const grant = (await graph.edgesTo(roles)).find(({ declaration }) => declaration.detail?.mapping);
  if (grant) throw mappedGrantError(grant);
}

/**
 * Checks that the caller may give a system this name. Whoever creates or renames a system becomes
 * the admin of all roles under that name. If a mapping pattern takes system names from group names,
 * even an unused name can give the caller control of other people's roles. A group may use the name
 * tomorrow, or the name may be unused only because the caller has just renamed a group.
 */
export function assertMayNameSystem(mutation: MutationContext, name: string): void {
  const { mappings, templates } = mutation.source.layout;
  if (mappings.patterns.every(({ options }) => options.system !== undefined)) return;
  const dn = templates.system.fill(name);
  if (managesDn(mutation.viewer, dn) || administersSystem(mutation.viewer, foldName(name))) return;
  throw forbidden(
    mutation.viewer,
    `does not manage ${dn.parent.text}, which is required to name a system while ${ROLE_MAPPINGS} has a pattern with {system}`,
  );
}

/** Finds an organization. Throws unless the caller manages it. */
export async function requireManagedOrganization(
  mutation: MutationContext,
  dn: Dn,
): Promise<Organization> {
  const organization = await findNamed(
    mutation,
    'organization',
    byDn(dn),
    async (ref) => (await mutation.graph.find('organization', ref))[0],
  );
  if (!managesDn(mutation.viewer, organization?.dn ?? dn)) throw forbiddenError(mutation, dn);
  if (!organization) throw nodeNotFoundError('organization', byDn(dn));
  return organization;
}

/** Finds a system. Throws unless the caller may change the system's own entry. */
export async function requireManagedSystem(
  mutation: MutationContext,
  name: string,
): Promise<System> {
  const system = await findSystem(mutation, name);
  const dn = mutation.source.layout.templates.system.fill(name);
  if (!managesDn(mutation.viewer, system?.dn ?? dn, system?.department))
    throw forbiddenError(mutation, dn);
  if (!system) throw nodeNotFoundError('system', byName(name));
  return system;
}

interface RoleLocation {
  readonly system: System;
  readonly dn: Dn;
  readonly role: Role | undefined;
}

/**
 * Finds a role, or the DN that it would have if it does not exist yet. Throws unless the caller
 * manages the role. With `asSystemAdmin`, the caller must be an admin of the role's system.
 */
export async function requireManagedRole(
  mutation: MutationContext,
  systemName: string,
  name: string,
  asSystemAdmin: boolean = false,
): Promise<RoleLocation> {
  const { templates } = mutation.source.layout;
  const system = await findSystem(mutation, systemName);
  const role = system && (await findRole(mutation, system, systemName, name));
  const dn = role?.dn ?? templates.role.fill(name, system?.name ?? systemName);
  const isAllowed =
    administersSystem(mutation.viewer, system?.nameKey ?? foldName(systemName)) ||
    (!asSystemAdmin && managesDn(mutation.viewer, dn, role?.department));
  if (!isAllowed) throw forbiddenError(mutation, templates.system.fill(systemName));
  if (!system) throw nodeNotFoundError('system', byName(systemName));
  return { system, dn, role };
}

/** Finds an existing role. Throws unless the caller is an admin of its system. */
export async function requireRoleAsSystemAdmin(
  mutation: MutationContext,
  systemName: string,
  name: string,
): Promise<Role> {
  const { role } = await requireManagedRole(mutation, systemName, name, true);
  if (!role) throw nodeNotFoundError('role', byName(name));
  return role;
}

function findSystem(mutation: MutationContext, name: string): Promise<System | undefined> {
  return findNamed(mutation, 'system', byName(name), async (ref) =>
    uniqueMatch(await mutation.graph.find('system', ref), 'system', ref),
  );
}

function findRole(
  mutation: MutationContext,
  system: System,
  systemName: string,
  name: string,
): Promise<Role | undefined> {
  const { graph } = mutation;
  return findNamed(mutation, `role of ${systemName}`, byName(name), async (ref) => {
    if (ref.by !== 'id') return graph.findRole(system, name);
    const role = (await graph.rolesOf(system)).find(({ id }) => id === ref.id);
    // A grant must not create the role again if it was deleted, or moved to another system.
    if (!role) throw nodeNotFoundError('role', byName(name));
    return role;
  });
}
