import { groupName, roleName, systemName, systemOf, userName } from './reference-directory.ts';

export const SUFFIX = 'dc=example,dc=com';

/** Where a directory keeps its entries, and the settings that the gateway needs to read it. */
export type Layout = typeof EDGES;

/** The gateway's default tree, in which each membership and each grant is an entry. */
export const EDGES = {
  users: `ou=Users,${SUFFIX}`,
  groups: `ou=Groups,${SUFFIX}`,
  systems: `ou=Systems,${SUFFIX}`,
  userDn: (user: number): string => `uid=${userName(user)},${EDGES.users}`,
  groupDn: (group: number): string => `ou=${groupName(group)},${EDGES.groups}`,
  systemDn: (system: number): string => `ou=${systemName(system)},${EDGES.systems}`,
  roleDn: (role: number): string =>
    `ou=${roleName(role)},ou=Roles,${EDGES.systemDn(systemOf(role))}`,
  settings: {},
};

/** Each group lists its members. Each role is one more group, which a mapping turns into a role. */
export const LISTS: Layout = {
  users: `ou=People,${SUFFIX}`,
  groups: `ou=Groups,${SUFFIX}`,
  systems: `ou=Apps,${SUFFIX}`,
  userDn: (user) => `uid=${userName(user)},${LISTS.users}`,
  groupDn: (group) => `cn=${groupName(group)},${LISTS.groups}`,
  systemDn: (system) => `ou=${systemName(system)},${LISTS.systems}`,
  roleDn: (role) => `cn=${roleName(role)},${LISTS.systemDn(systemOf(role))}`,
  settings: { ROLE_MAPPINGS: [{ under: 'ou=Apps', dn: 'cn={role},ou={system}' }] },
};

export const LAYOUTS = { edges: EDGES, lists: LISTS };
