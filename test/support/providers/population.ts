/** What a provider fixture holds, in no vendor's terms. Ids are served as they are given. */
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
}

export interface FakeGroup {
  id: string;
  /** Defaults to the id. */
  name?: string;
  users?: string[];
  /** Zitadel has no nesting, and Keycloak allows one parent. */
  groups?: string[];
}

export interface FakeRole {
  name: string;
  users?: string[];
  /** Keycloak and Entra only. */
  groups?: string[];
  /** In a scope that the fixture's settings do not map to SYSTEM. */
  unmapped?: boolean;
  /** Keycloak only: the roles inside this composite. */
  includes?: string[];
}

/** The system to which every fixture's settings map its roles. */
export const SYSTEM = 'Shop';

export function crowd(size: number): FakeUser[] {
  return Array.from({ length: size }, (_, index) => ({ id: `user-${index}` }));
}

export function directGroups({ groups = [] }: Population, id: string): FakeGroup[] {
  return groups.filter((group) => group.users?.includes(id) || group.groups?.includes(id));
}

export function allGroups(population: Population, id: string): FakeGroup[] {
  const found = new Set(directGroups(population, id));
  for (const group of found) directGroups(population, group.id).forEach((one) => found.add(one));
  return [...found];
}

/** The mapped roles granted to any of these users and groups. */
export function roleNames({ roles = [] }: Population, ids: string[]): string[] {
  return roles
    .filter(({ unmapped }) => !unmapped)
    .filter(({ users = [], groups = [] }) => [...users, ...groups].some((id) => ids.includes(id)))
    .map(({ name }) => name);
}
