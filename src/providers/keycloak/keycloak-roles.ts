import { z } from 'zod';
import { requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { ProviderError } from '../provider-error.ts';
import type { ProviderRole, RoleHolder } from '../provider.ts';
import { scopeOf, type KeycloakClient } from './keycloak-clients.ts';
import { idSchema, readKeycloakIds, readKeycloakList } from './keycloak-list.ts';

interface KeycloakRole {
  readonly id: string;
  readonly name: string;
  readonly scope: string;
  readonly url: string;
  readonly composite: boolean;
}

const roleSchema = z.object({ id: requiredString, name: requiredString, composite: z.boolean() });

export async function readKeycloakRoles(
  api: ProviderApi,
  clients: readonly KeycloakClient[],
  systems: ReadonlyMap<string, string>,
): Promise<ProviderRole[]> {
  if (systems.size === 0) return [];
  const urlsByScope = new Map([['realm', '/roles']]);
  for (const client of clients)
    urlsByScope.set(scopeOf(client), apiPath`/clients/${client.id}/roles`);
  const disabledScopes = new Set(clients.filter(({ enabled }) => !enabled).map(scopeOf));
  const unknownScope = [...systems.keys()].find((scope) => !urlsByScope.has(scope));
  if (unknownScope)
    throw new ProviderError('not-found', `The realm has no ${unknownScope}; correct "systems"`);

  // Every scope (the realm and each client) is read, even if `systems` does not name it. A
  // composite role there may contain a role of a scope that `systems` names.
  const roles = (
    await api.map([...urlsByScope], ([scope, url]) => readRolesInScope(api, scope, url))
  ).flat();
  const compositesByPart = await readCompositesByPart(api, roles);
  const mapped = roles.flatMap((role) => {
    const system = systems.get(role.scope);
    return system === undefined
      ? []
      : [{ ...role, system, grantingRoles: rolesThatInclude(role, compositesByPart) }];
  });
  const allGrantingRoles = [...new Set(mapped.flatMap((role) => role.grantingRoles))];
  const holders = new Map(
    await api.map(
      allGrantingRoles,
      async ({ id, url }) => [id, await readDirectHolders(api, url)] as const,
    ),
  );

  return mapped.map(({ id, system, name, scope, grantingRoles }) => ({
    system,
    name,
    scope,
    holders: grantingRoles.flatMap((grantingRole) => {
      const direct = holders.get(grantingRole.id) ?? [];
      return grantingRole.id === id
        ? direct
        : direct.map((holder) => ({ ...holder, composite: grantingRole.name }));
    }),
    inactive: disabledScopes.has(scope),
    directMembersOnly: false,
    origin: scope === 'realm' ? 'realmMappings' : 'clientMappings',
  }));
}

async function readRolesInScope(
  api: ProviderApi,
  scope: string,
  rolesUrl: string,
): Promise<KeycloakRole[]> {
  const roles = await readKeycloakList(api, { url: rolesUrl }, roleSchema);
  return roles.map((role) => ({ ...role, scope, url: rolesUrl + apiPath`/${role.name}` }));
}

/** Maps the id of each role to the composite roles that directly contain it. */
async function readCompositesByPart(
  api: ProviderApi,
  roles: readonly KeycloakRole[],
): Promise<Map<string, KeycloakRole[]>> {
  const composites = await api.map(
    roles.filter((role) => role.composite),
    async (composite) => ({
      composite,
      parts: await api.read({ url: `${composite.url}/composites` }, z.array(idSchema)),
    }),
  );
  const compositesByPart = new Map<string, KeycloakRole[]>();
  for (const { composite, parts } of composites) {
    for (const { id } of parts)
      compositesByPart.set(id, [...(compositesByPart.get(id) ?? []), composite]);
  }
  return compositesByPart;
}

/**
 * Returns the roles that give this role: itself, then its composites at any depth, nearest first.
 */
function rolesThatInclude(
  role: KeycloakRole,
  compositesByPart: ReadonlyMap<string, readonly KeycloakRole[]>,
): KeycloakRole[] {
  const grantingRoles = new Set([role]);
  for (const { id } of grantingRoles)
    compositesByPart.get(id)?.forEach((composite) => grantingRoles.add(composite));
  return [...grantingRoles];
}

async function readDirectHolders(api: ProviderApi, url: string): Promise<RoleHolder[]> {
  const users = await readKeycloakIds(api, `${url}/users`);
  const groups = await readKeycloakIds(api, `${url}/groups`);
  return [
    ...users.map((id) => ({ kind: 'user', id }) as const),
    ...groups.map((id) => ({ kind: 'group', id }) as const),
  ];
}
