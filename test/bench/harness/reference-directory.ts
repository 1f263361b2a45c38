import { distinct, seeded, times } from './random.ts';

export interface Recipe {
  seed: number;
  /** 1 is 100,000 users, 5,000 groups and 200 systems. */
  scale: number;
}

/** Users, groups, systems and roles are numbers here, and their names sort as the numbers do. */
export type ReferenceDirectory = ReturnType<typeof referenceDirectory>;

export const SUFFIX = 'dc=example,dc=com';
export const USERS = `ou=Users,${SUFFIX}`;
export const GROUPS = `ou=Groups,${SUFFIX}`;
export const SYSTEMS = `ou=Systems,${SUFFIX}`;

/** The user that the top organization names as its admin. */
export const GLOBAL_ADMIN = 0;

const ROLE_NAMES =
  'Admin Approver Auditor Billing Developer Editor Operator Owner Reader Support'.split(' ');
export const ROLES_PER_SYSTEM = ROLE_NAMES.length;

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

export const userDn = (user: number) => `uid=${userName(user)},${USERS}`;
export const groupDn = (group: number) => `ou=${groupName(group)},${GROUPS}`;
export const systemDn = (system: number) => `ou=${systemName(system)},${SYSTEMS}`;
export const roleDn = (role: number) => `ou=${roleName(role)},ou=Roles,${systemDn(systemOf(role))}`;

/** The groups form four levels of equal size. Each below the top is in one of the level above. */
export function referenceDirectory({ seed, scale }: Recipe) {
  const random = seeded(seed);
  const scaled = (count: number) => Math.max(1, Math.round(count * scale));
  const perLevel = scaled(5_000 / LEVELS);
  const [users, groups, systems] = [scaled(100_000), perLevel * LEVELS, scaled(200)];
  const roles = systems * ROLES_PER_SYSTEM;
  return {
    seed,
    scale,
    users,
    groups,
    systems,
    roles,
    parentOf: times(groups, (group) => {
      const level = Math.floor(group / perLevel);
      return level === 0 ? undefined : (level - 1) * perLevel + random(perLevel);
    }),
    groupsOf: times(users, () => distinct(random, GROUPS_PER_USER, groups)),
    grantees: times(roles, () => ({
      groups: distinct(random, GROUPS_PER_ROLE, groups),
      users: distinct(random, USERS_PER_ROLE, users),
    })),
  };
}
