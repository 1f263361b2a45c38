import type { GatewayError } from '../common/errors.ts';
import type { AccessChange } from '../graph/impact.ts';
import { foldName } from '../ldap-syntax/name.ts';
import { byId, byName, nodeNotFoundError, type NodeRef } from '../model/node-ref.ts';
import type { User } from '../model/nodes.ts';
import type { LogEntry } from '../snapshot/change-log.ts';
import type { StoreReader } from '../store/store-reader.ts';
import type { View } from './view.ts';
import { forbidden, type Viewer } from './viewer.ts';
import { canReadDetails, canSeeRoleHolder } from './visibility.ts';

/** Says whether the caller still has the permission that the subscription needed when it began. */
type PermissionCheck = (viewer: Viewer, graph: StoreReader) => boolean;

/**
 * Defines which entries of the change log become events of one subscription. The change log records
 * each new snapshot, and the roles that users gained or lost in it.
 */
export interface Topic {
  readonly matches: (entry: LogEntry) => boolean;
  /** Returns the changes of a matching entry to send to this viewer, or undefined for no event. */
  readonly selectChanges: (
    entry: LogEntry,
    viewer: Viewer,
    graph: StoreReader,
  ) => readonly AccessChange[] | undefined;
  /** This runs for every snapshot, so it is left undefined if the permission cannot be lost. */
  readonly isStillAllowed?: PermissionCheck;
}

/** Selects the changes of the users that a subscription asks for. */
interface UserFilter {
  /** What the subscription follows: an id or a username. It is undefined for all users. */
  readonly followed?: NodeRef;
  readonly matches: Topic['matches'];
  readonly changesIn: (entry: LogEntry) => readonly AccessChange[];
}

const ALL_USERS: UserFilter = {
  matches: ({ changes }) => changes.length > 0,
  changesIn: ({ changes }) => changes,
};

/** Returns the topic of a subscription to the changes of access, for one user or system or all. */
export async function accessTopic(
  view: View,
  ref: NodeRef | undefined,
  system: string | undefined,
): Promise<Topic> {
  const subscriber = view.viewer;
  const user = await checkFilterAndFindUser(view, ref, system);
  const { followed, matches, changesIn } = ref && user ? userFilter(ref, user) : ALL_USERS;
  const systemKey = system === undefined ? undefined : foldName(system);
  // A service's rights come from the settings, and a user can always see their own roles.
  const canLosePermission = subscriber.user !== undefined && user?.id !== subscriber.user.id;
  const isStillAllowed = canLosePermission
    ? permissionCheckFor(subscriber, followed, systemKey)
    : undefined;
  const mustSeeAll = isStillAllowed !== undefined || (subscriber.user && followed) !== undefined;
  return {
    isStillAllowed,
    matches,
    selectChanges: (entry, viewer, graph) => {
      const matching = changesIn(entry).filter(
        ({ role }) => (systemKey ?? role.systemNameKey) === role.systemNameKey,
      );
      const visible = matching.filter((change) => isChangeVisible(viewer, graph, change));
      // A user can become hidden and then be deleted or renamed before `isStillAllowed` runs again.
      // That check then passes, so only the hidden changes show that the permission was lost.
      if (mustSeeAll && visible.length < matching.length) throw permissionLostError(viewer);
      return visible.length > 0 ? visible : undefined;
    },
  };
}

export function permissionLostError(viewer: Viewer): GatewayError {
  return forbidden(viewer, 'may no longer see everything that this subscription asks for');
}

/**
 * Checks the filter, and returns its user. A filter that could never produce an event is refused,
 * because the client would take the silence to mean that nothing has changed.
 */
async function checkFilterAndFindUser(
  view: View,
  ref: NodeRef | undefined,
  system: string | undefined,
): Promise<User | undefined> {
  const { viewer } = view;
  const user = ref && (await view.find('user', ref));
  if (ref && !user) throw nodeNotFoundError('user', ref);
  if (user) await view.effectiveRoles(user, system);
  else if (system !== undefined && viewer.user) await view.effectiveRoles(viewer.user, system);
  else if (system !== undefined && !(await view.find('system', byName(system)))) {
    throw nodeNotFoundError('system', byName(system));
  }
  return user;
}

/**
 * A filter by username follows the name, because the client keeps the roles under that name. Any
 * other filter follows the user.
 */
function userFilter(ref: NodeRef, { id, nameKey }: User): UserFilter {
  if (ref.by === 'name' && foldName(ref.name) === nameKey) {
    return {
      followed: ref,
      matches: ({ usernameKeys }) => usernameKeys.has(nameKey),
      changesIn: ({ changes }) => changes.filter(({ user }) => user.nameKey === nameKey),
    };
  }
  return {
    followed: byId(id),
    matches: ({ userIds }) => userIds.has(id),
    changesIn: ({ changesByUserId }) => changesByUserId.filter(({ user }) => user.id === id),
  };
}

/** Returns the permission check to repeat while the subscription is open, if it needs one. */
function permissionCheckFor(
  subscriber: Viewer,
  followed: NodeRef | undefined,
  systemKey: string | undefined,
): PermissionCheck | undefined {
  // A deleted user passes this check, because the roles that they lost must still be reported.
  if (followed)
    return (viewer, graph) =>
      graph.find('user', followed).every((user) => canReadDetails(viewer, user));
  if (systemKey === undefined) return undefined;
  const canInspectSystem = (viewer: Viewer): boolean =>
    viewer.canSeeEverything || viewer.systemKeys.has(systemKey);
  return canInspectSystem(subscriber) ? canInspectSystem : undefined;
}

/**
 * Uses the current user and role, because either may have left the caller's branch since the
 * change.
 */
function isChangeVisible(
  viewer: Viewer,
  graph: StoreReader,
  { user, role }: AccessChange,
): boolean {
  const [currentUser = user] = graph.find('user', byId(user.id));
  const [currentRole = role] = graph.find('role', byId(role.id));
  return canSeeRoleHolder(viewer, { user: currentUser, role: currentRole });
}
