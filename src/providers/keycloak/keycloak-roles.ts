import { z } from 'zod';
import { required } from '../fields.ts';
import { path, type Api } from '../http/api-client.ts';
import { ProviderError } from '../provider-error.ts';
import type { ProviderRole, RoleHolder } from '../provider.ts';
import { identified, keycloakIds, keycloakList } from './keycloak-list.ts';

export interface Client {
  readonly id: string;
  readonly clientId: string;
  readonly serviceAccountsEnabled: boolean;
}

interface Role {
  readonly id: string;
  readonly name: string;
  readonly scope: string;
  readonly at: string;
  readonly composite: boolean;
}

const role = z.object({ id: required, name: required, composite: z.boolean() });

export async function readRoles(
  api: Api,
  clients: readonly Client[],
  systems: ReadonlyMap<string, string>,
): Promise<ProviderRole[]> {
  if (systems.size === 0) return [];
  const scopes = new Map([['realm', '/roles']]);
  for (const { id, clientId } of clients) {
    scopes.set(`client:${clientId}`, path`/clients/${id}/roles`);
  }
  const unknown = [...systems.keys()].find((scope) => !scopes.has(scope));
  if (unknown) throw new ProviderError('not-found', `The realm has no ${unknown}; see "systems"`);

  // Every scope is read, because a role that is not mapped may contain one that is.
  const roles = (await api.map([...scopes], ([scope, at]) => rolesIn(api, scope, at))).flat();
  const containers = await containersById(api, roles);
  const mapped = roles.flatMap((one) => {
    const system = systems.get(one.scope);
    return system === undefined ? [] : [{ ...one, system, givers: giversOf(one, containers) }];
  });
  const givers = [...new Set(mapped.flatMap((one) => one.givers))];
  const holders = new Map(
    await api.map(givers, async ({ id, at }) => [id, await holdersAt(api, at)] as const),
  );

  return mapped.map(({ id, system, name, scope, givers }) => ({
    system,
    name,
    scope,
    holders: givers.flatMap((giver) => {
      const direct = holders.get(giver.id) ?? [];
      return giver.id === id ? direct : direct.map((one) => ({ ...one, composite: giver.name }));
    }),
    directMembersOnly: false,
    origin: scope === 'realm' ? 'realmMappings' : 'clientMappings',
  }));
}

async function rolesIn(api: Api, scope: string, at: string): Promise<Role[]> {
  const roles = await keycloakList(api, { at }, role);
  return roles.map((one) => ({ ...one, scope, at: at + path`/${one.name}` }));
}

/** For each role, the composites that directly contain it. */
async function containersById(api: Api, roles: readonly Role[]): Promise<Map<string, Role[]>> {
  const composites = await api.map(
    roles.filter((one) => one.composite),
    async (whole) => ({
      whole,
      parts: await api.read({ at: `${whole.at}/composites` }, z.array(identified)),
    }),
  );
  const containers = new Map<string, Role[]>();
  for (const { whole, parts } of composites) {
    for (const { id } of parts) containers.set(id, [...(containers.get(id) ?? []), whole]);
  }
  return containers;
}

/** The role itself, then the composites that contain it, nearest first. */
function giversOf(part: Role, containers: ReadonlyMap<string, readonly Role[]>): Role[] {
  const givers = new Set([part]);
  for (const { id } of givers) containers.get(id)?.forEach((whole) => givers.add(whole));
  return [...givers];
}

async function holdersAt(api: Api, at: string): Promise<RoleHolder[]> {
  const users = await keycloakIds(api, `${at}/users`);
  const groups = await keycloakIds(api, `${at}/groups`);
  return [
    ...users.map((id) => ({ kind: 'user', id }) as const),
    ...groups.map((id) => ({ kind: 'group', id }) as const),
  ];
}
