import { andThen, andThenBoth, type Awaitable } from '../common/awaitable.ts';
import { GatewayError } from '../common/errors.ts';
import type { Evidence, GraphReader } from '../graph/graph-reader.ts';
import { lastPathExpiry } from '../graph/paths.ts';
import { edgesLeadingTo } from '../graph/provenance.ts';
import { ancestryOf } from '../graph/traversal.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import { foldName } from '../ldap-syntax/name.ts';
import { byId, type NodeRef } from '../model/node-ref.ts';
import { isActive, type GraphNode, type NodeOf, type User } from '../model/nodes.ts';
import type { Identity, ServiceIdentity, UserIdentity } from './identity.ts';
import {
  namesUntrustedAccount,
  withoutUntrustedMemberships,
  type UntrustedLinks,
} from './untrusted-links.ts';

/** The settings that decide who is a global admin. */
export interface GlobalAdminPolicy {
  readonly topOrganization: Dn;
  readonly adminGroup: NodeRef | undefined;
  readonly untrustedLinks: UntrustedLinks;
}

/** A caller, with the rights that they have in one state of the graph. */
export interface Viewer {
  readonly identity: Identity;
  readonly name: string;
  readonly user: User | undefined;
  readonly canSeeEverything: boolean;
  readonly isGlobalAdmin: boolean;
  /** The DNs of the entries that name the caller as a local admin. */
  readonly managedBranches: readonly Dn[];
  /**
   * The systems that a user administers, or that a service is limited to. Each name is normalized
   * with `foldName`.
   */
  readonly systemKeys: ReadonlySet<string>;
  readonly canWrite: boolean;
  /** True if the caller is `user` only through an untrusted link, and so has no admin rights. */
  readonly cameThroughUntrustedLink?: boolean;
}

const NO_SYSTEMS: ReadonlySet<string> = new Set();

/**
 * Computes the caller's rights. Throws UNAUTHENTICATED if the credential has expired, or if the
 * identity is neither a service nor exactly one active user.
 */
export function resolveViewer(
  graph: GraphReader,
  identity: Identity,
  policy: GlobalAdminPolicy,
): Awaitable<Viewer> {
  if (!graph.readConfirmed || identity.kind === 'service')
    return readViewer(graph, identity, policy);
  const read = async (reader: GraphReader): Promise<[Viewer, Evidence]> => {
    const viewer = await readViewer(reader, identity, policy);
    return [viewer, await evidenceForRights(reader, viewer, policy)];
  };
  return graph.readConfirmed(read, ([, evidence]) => [evidence]).then(([viewer]) => viewer);
}

/** Returns what a user's admin rights depend on. The reader has already fetched all of it. */
async function evidenceForRights(
  graph: GraphReader,
  { user, managedBranches, systemKeys, isGlobalAdmin }: Viewer,
  { adminGroup, topOrganization }: GlobalAdminPolicy,
): Promise<Evidence> {
  if (!user) return { edges: [] };
  const systems = systemKeys.size > 0 ? await graph.list('system') : [];
  const nodes = [
    user,
    ...(await graph.nodesAt(managedBranches)),
    ...systems.filter(({ nameKey }) => systemKeys.has(nameKey)),
  ];
  const needsGroup = isGlobalAdmin && !managedBranches.some((dn) => dn.equals(topOrganization));
  const [group] =
    needsGroup && adminGroup ? await findByTrustedRef(graph, 'group', adminGroup) : [];
  const edges = group ? edgesLeadingTo(group.id, (await ancestryOf(graph, user)).memberships) : [];
  return { nodes, edges };
}

function readViewer(
  graph: GraphReader,
  identity: Identity,
  policy: GlobalAdminPolicy,
): Awaitable<Viewer> {
  if (identity.expiresAt !== undefined && identity.expiresAt <= Date.now()) {
    throw new GatewayError('UNAUTHENTICATED', 'The token has expired.');
  }
  if (identity.kind === 'service') return serviceViewer(identity);
  return andThen(findCaller(graph, identity), ({ user, ref }) => {
    if (!user) throw noActiveUserError();
    const cameThroughUntrustedLink =
      !user.origin && namesUntrustedAccount(policy.untrustedLinks, ref);
    return andThenBoth(
      cameThroughUntrustedLink ? [] : graph.administeredBy(user),
      cameThroughUntrustedLink ? 0 : globalAdminUntil(graph, user, policy, policy.untrustedLinks),
      (entries, adminUntil) => {
        const managedBranches = entries.map(({ dn }) => dn);
        const isGlobalAdmin = adminUntil > 0;
        const systems = managedBranches.length > 0 && !isGlobalAdmin ? graph.list('system') : [];
        return andThen(systems, (allSystems): Viewer => ({
          identity,
          name: user.name,
          user,
          canSeeEverything: isGlobalAdmin,
          isGlobalAdmin,
          managedBranches,
          systemKeys: new Set(
            allSystems
              .filter((system) => belongsToAny(managedBranches, system))
              .map(({ nameKey }) => nameKey),
          ),
          canWrite: isGlobalAdmin || managedBranches.length > 0,
          cameThroughUntrustedLink,
        }));
      },
    );
  });
}

/** Returns the user that an identity refers to, if exactly one matches and that user is active. */
export function findActiveUser(
  graph: GraphReader,
  identity: UserIdentity,
): Awaitable<User | undefined> {
  return andThen(findCaller(graph, identity), ({ user }) => user);
}

/** Like `findActiveUser`, but also returns the reference that was used to find the user. */
function findCaller(
  graph: GraphReader,
  { user: ref, providerUserId }: Pick<UserIdentity, 'user' | 'providerUserId'>,
): Awaitable<{ user: User | undefined; ref: NodeRef }> {
  return andThen(findByTrustedRef(graph, 'user', ref), ([user, duplicate]) =>
    !user && providerUserId
      ? findCaller(graph, { user: byId(providerUserId) })
      : { user: user && !duplicate && isActive(user, graph.now) ? user : undefined, ref },
  );
}

/**
 * Finds the user or group that a credential or a setting refers to. A name matches only entries of
 * the directory, because anyone might be able to take that name at a provider.
 */
export function findByTrustedRef<K extends 'user' | 'group'>(
  graph: GraphReader,
  kind: K,
  ref: NodeRef,
): Awaitable<readonly NodeOf<K>[]> {
  return andThen(graph.find(kind, ref), (all) =>
    ref.by === 'name' ? all.filter(({ origin }) => !origin) : all,
  );
}

/**
 * Returns the time until which the user is a global admin. It is 0 if they are not a global admin,
 * and Infinity unless the right depends on a membership that expires. Memberships that the user has
 * through `ignoredLinks` do not count.
 */
export function globalAdminUntil(
  graph: GraphReader,
  user: User,
  policy: GlobalAdminPolicy,
  ignoredLinks: UntrustedLinks = [],
): Awaitable<number> {
  const groups = policy.adminGroup ? findByTrustedRef(graph, 'group', policy.adminGroup) : [];
  return andThenBoth(graph.administeredBy(user), groups, (entries, [group, duplicate]) => {
    if (entries.some(({ dn }) => dn.equals(policy.topOrganization))) return Infinity;
    if (!group || duplicate) return 0;
    return andThen(ancestryOf(graph, user), (ancestry) =>
      ancestry.principals.includes(group)
        ? lastPathExpiry(withoutUntrustedMemberships(ignoredLinks, ancestry), group)
        : 0,
    );
  });
}

/** Whether the caller may change a node. */
export function manages(viewer: Viewer, node: GraphNode): boolean {
  if (managesDn(viewer, node.dn, node.department)) return true;
  return node.kind === 'role' && administersSystem(viewer, node.systemNameKey);
}

/** Whether the caller may change an entry, existing or new, with this DN and department. */
export function managesDn(viewer: Viewer, dn: Dn, department?: Dn): boolean {
  return viewer.isGlobalAdmin || belongsToAny(viewer.managedBranches, { dn, department });
}

export function administersSystem(viewer: Viewer, nameKey: string): boolean {
  return viewer.isGlobalAdmin || (viewer.canWrite && viewer.systemKeys.has(nameKey));
}

/** Whether the caller may see everything about a node: its members, holders, groups and roles. */
export function canInspect(viewer: Viewer, node: GraphNode): boolean {
  if (viewer.canSeeEverything || belongsToAny(viewer.managedBranches, node)) return true;
  if (node.kind === 'system') return viewer.systemKeys.has(node.nameKey);
  return node.kind === 'role' && viewer.systemKeys.has(node.systemNameKey);
}

export function noActiveUserError(): GatewayError {
  return new GatewayError(
    'UNAUTHENTICATED',
    'The credentials do not match exactly one active user.',
  );
}

export function forbidden(viewer: Viewer, reason: string): GatewayError {
  const cause = viewer.cameThroughUntrustedLink
    ? " The caller signed in through a provider's link that is not trusted with admin rights."
    : '';
  return new GatewayError('FORBIDDEN', `${viewer.name} ${reason}.${cause}`);
}

function belongsToAny(
  managedBranches: readonly Dn[],
  { dn, department }: Pick<GraphNode, 'dn' | 'department'>,
): boolean {
  return managedBranches.some((branch) => dn.isWithin(branch) || department?.isWithin(branch));
}

function serviceViewer(identity: ServiceIdentity): Viewer {
  const { name, access, systems } = identity;
  return {
    identity,
    name,
    user: undefined,
    canSeeEverything: !systems,
    isGlobalAdmin: !systems && access === 'admin',
    managedBranches: [],
    systemKeys: systems ? new Set(systems.map(foldName)) : NO_SYSTEMS,
    canWrite: access === 'admin',
  };
}
