/** The vendor-neutral data that a fake provider serves. Ids are served unchanged. */
export interface Population {
  users: FakeUser[];
  groups?: FakeGroup[];
  roles?: FakeRole[];
}

export interface FakeUser {
  id: string;
  /** Defaults to the id. */
  username?: string;
  displayName?: string;
  email?: string;
  /** Defaults to true. */
  active?: boolean;
  service?: boolean;
  /** Keycloak has no guests. */
  guest?: boolean;
  /** The DN of a directory user. Zitadel's guests and Entra's services are never linked. */
  link?: string;
  /** Keycloak gets this user from its LDAP server. */
  federated?: boolean;
}

export interface FakeGroup {
  id: string;
  /** Defaults to the id. */
  name?: string;
  users?: string[];
  /** Zitadel has no nesting, and Keycloak allows one parent. */
  groups?: string[];
  /** Only Entra has groups that hide their members. */
  hidesMembers?: boolean;
}

export interface FakeRole {
  name: string;
  users?: string[];
  /** Only Keycloak and Entra can grant a role to groups. */
  groups?: string[];
  /** If true, the role is in a scope that the fixture's settings do not map to SYSTEM. */
  unmapped?: boolean;
  /** The roles that this composite role contains. Only Keycloak has composite roles. */
  includes?: string[];
}

/** The system to which every fixture's settings map its roles. */
export const SYSTEM = 'Shop';

export function generateUsers(size: number): FakeUser[] {
  return Array.from({ length: size }, (_, index) => ({ id: `user-${index}` }));
}

export function directGroups({ groups = [] }: Population, id: string): FakeGroup[] {
  return groups.filter((group) => group.users?.includes(id) || group.groups?.includes(id));
}

export function allGroups(population: Population, id: string): FakeGroup[] {
  const found = new Set(directGroups(population, id));
  for (const group of found)
    directGroups(population, group.id).forEach((parent) => found.add(parent));
  return [...found];
}

/** Returns the names of the mapped roles that are granted to any of these users and groups. */
export function roleNames({ roles = [] }: Population, ids: string[]): string[] {
  return roles
    .filter(({ unmapped }) => !unmapped)
    .filter(({ users = [], groups = [] }) => [...users, ...groups].some((id) => ids.includes(id)))
    .map(({ name }) => name);
}
