import { forEachYielding } from '../common/time-slicing.ts';
import type { Listing } from './provider.ts';

/** Losing fewer memberships or grants than this is normal, unless none are left. */
const MIN_EDGE_LOSS = 10;

/** The number of items of one kind. The maps are filled only for memberships and grants. */
interface Count {
  total: number;
  /** The number for each member or holder. */
  readonly bySubject: Map<string, number>;
  /** The number for each group or role. */
  readonly byTarget: Map<string, number>;
}

/** What is kept of a listing to notice that the next one has lost most of its content. */
export interface ListingCounts {
  /** Each key names a kind of item for messages, such as `active users`. */
  readonly byKind: ReadonlyMap<string, Count>;
  /** The keys of all groups and roles, including those that are empty. */
  readonly targets: ReadonlySet<string>;
}

/**
 * Counts the users, active users, memberships and grants. Those of each external user store are
 * also counted separately, because the outage of one store may affect only a minority of the users.
 */
export async function countListing({ users, groups, roles }: Listing): Promise<ListingCounts> {
  const byKind = new Map<string, Count>();
  const targets = new Set<string>();
  const storesBySubject = new Map<string, string>();

  function add(kind: string, subject: string, target?: string): void {
    const store = storesBySubject.get(subject);
    for (const key of store ? [kind, `${kind} from the user store ${store}`] : [kind]) {
      const count = byKind.get(key) ?? emptyCount();
      byKind.set(key, count);
      count.total++;
      if (target === undefined) continue;
      count.bySubject.set(subject, (count.bySubject.get(subject) ?? 0) + 1);
      count.byTarget.set(target, (count.byTarget.get(target) ?? 0) + 1);
    }
  }

  await forEachYielding(users, ({ id, active, onlyOrganizationInactive, userStore }) => {
    const subject = keyOf('user', id);
    if (userStore) storesBySubject.set(subject, userStore);
    add('users', subject);
    if (active || onlyOrganizationInactive) add('active users', subject);
  });
  for (const group of groups) {
    const target = keyOf('group', group.id);
    targets.add(target);
    await forEachYielding(group.users, (id) => add('memberships', keyOf('user', id), target));
    for (const id of group.groups) add('memberships', keyOf('group', id), target);
  }
  for (const { scope, name, holders } of roles) {
    const target = keyOf('role', `${scope} ${name}`);
    targets.add(target);
    await forEachYielding(holders, ({ kind, id }) => add('grants', keyOf(kind, id), target));
  }
  return { byKind, targets };
}

/**
 * Describes what a listing has lost, if that is most items of any kind. The cause of such a loss is
 * far more often a missing permission, or an outage behind the provider, than an intended change.
 */
export function describeSuddenLoss(
  previous: ListingCounts,
  current: ListingCounts,
): string | undefined {
  const losses = [...previous.byKind].flatMap(([kind, before]) => {
    const after = current.byKind.get(kind) ?? emptyCount();
    const comparable = before.total - lossByOneChange(before, after, current.targets);
    const minLoss = before.byTarget.size > 0 ? MIN_EDGE_LOSS : 0;
    return losesMost(comparable, after.total, minLoss)
      ? [`${after.total} ${kind}, down from ${before.total}`]
      : [];
  });
  return losses.length > 0 ? losses.join('; ') : undefined;
}

/** Like `describeSuddenLoss`, for the number of groups that a lookup has found for one user. */
export function describeSuddenGroupLoss(
  previous: ListingCounts,
  userId: string,
  groupCount: number,
): string | undefined {
  const before = previous.byKind.get('memberships')?.bySubject.get(keyOf('user', userId)) ?? 0;
  return losesMost(before, groupCount, MIN_EDGE_LOSS)
    ? `${groupCount} groups for the user, down from ${before}`
    : undefined;
}

function losesMost(before: number, after: number, minLoss: number): boolean {
  const lost = before - after;
  return after === 0 ? lost > 1 : lost >= minLoss && 2 * (lost - 1) > before;
}

/**
 * Returns the largest loss that one ordinary change explains: one member or holder has lost any
 * number of groups or roles, or exactly one group or role was deleted.
 */
function lossByOneChange(before: Count, after: Count, targets: ReadonlySet<string>): number {
  const [deleted, ...others] = [...before.byTarget].filter(([target]) => !targets.has(target));
  let largest = deleted && others.length === 0 ? deleted[1] : 0;
  for (const [subject, count] of before.bySubject)
    largest = Math.max(largest, count - (after.bySubject.get(subject) ?? 0));
  return largest;
}

function emptyCount(): Count {
  return { total: 0, bySubject: new Map(), byTarget: new Map() };
}

function keyOf(kind: 'user' | 'group' | 'role', id: string): string {
  return `${kind} ${id}`;
}
