import { distinct, seeded, times } from './random.ts';

/** Whether memberships and grants are edge entries, or values in member lists. */
export type Style = 'edges' | 'lists';

export interface Recipe {
  style: Style;
  seed: number;
  /** 1 is 100,000 users, 5,000 groups and 200 systems. */
  scale: number;
  /** Adds a group of all users, with a role that no other group has. `lists` always has it. */
  withEverybody?: boolean;
}

/** Users, groups, systems and roles are numbers here, and their names sort as the numbers do. */
export type ReferenceDirectory = ReturnType<typeof referenceDirectory>;

/** The user that the top organization names as its admin. */
export const GLOBAL_ADMIN = 0;

const ROLE_NAMES =
  'Admin Approver Auditor Billing Developer Editor Operator Owner Reader Support'.split(' ');
export const ROLES_PER_SYSTEM = ROLE_NAMES.length;

/** The role that the group of everybody has. */
export const ROLE_OF_EVERYBODY = ROLE_NAMES.indexOf('Reader');

const LEVELS = 4;
const GROUPS_PER_USER = 5;
const GROUPS_PER_ROLE = 10;
const USERS_PER_ROLE = 10;

const numbered = (word: string, digits: number) => (index: number) =>
  word + String(index).padStart(digits, '0');

export const userName = numbered('user', 7);
export const groupName = numbered('group', 5);
export const systemName = numbered('system', 4);
export const roleName = (role: number) => ROLE_NAMES[role % ROLES_PER_SYSTEM]!;
export const systemOf = (role: number) => Math.floor(role / ROLES_PER_SYSTEM);
/** `system0007/Editor`, which is unique where the role's name is not. */
export const roleKey = (role: number) => `${systemName(systemOf(role))}/${roleName(role)}`;

/**
 * The groups form four levels of equal size. Each below the top is in one of the level above. With
 * edges, all groups have about the same size. With lists, a few are large and most are small.
 */
export function referenceDirectory(recipe: Recipe) {
  const { style, seed, scale, withEverybody } = recipe;
  const random = seeded(seed);
  const scaled = (count: number) => Math.max(1, Math.round(count * scale));
  const perLevel = scaled(5_000 / LEVELS);
  const [users, groups, systems] = [scaled(100_000), perLevel * LEVELS, scaled(200)];
  const roles = systems * ROLES_PER_SYSTEM;

  /** The first group is not random, because a member list must not be empty. */
  function unevenGroupsOf(user: number) {
    const others = times(GROUPS_PER_USER - 1, () => random(1 + random(1 + random(groups))));
    return [...new Set([user % groups, ...others.map((group) => groups - 1 - group)])];
  }

  const parentOf = times(groups, (group) => {
    const level = Math.floor(group / perLevel);
    return level === 0 ? undefined : (level - 1) * perLevel + random(perLevel);
  });
  const groupsOf = times(users, (user) =>
    style === 'edges' ? distinct(random, GROUPS_PER_USER, groups) : unevenGroupsOf(user),
  );
  const grantees = times(roles, () => ({
    groups: distinct(random, GROUPS_PER_ROLE, groups),
    users: distinct(random, USERS_PER_ROLE, users),
  }));

  const everybody = style === 'lists' || withEverybody ? groups : undefined;
  if (everybody !== undefined) {
    parentOf.push(undefined);
    for (const ofUser of groupsOf) ofUser.push(everybody);
    grantees[ROLE_OF_EVERYBODY] = { groups: [everybody], users: [] };
  }
  const counts = { users, groups: parentOf.length, systems, roles };
  return { recipe, ...counts, everybody, parentOf, groupsOf, grantees };
}
