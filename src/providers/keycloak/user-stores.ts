import { z } from 'zod';
import { optionalString, requiredString } from '../field-schemas.ts';
import type { ProviderApi } from '../http/api-client.ts';
import { unlessForbidden } from '../provider-error.ts';
import type { ProviderUser } from '../provider.ts';

/**
 * These LDAP mappers add a role or a group to each user when the user is loaded. Keycloak does not
 * list those users among the holders of the role or the members of the group.
 */
const HARDCODED_MAPPERS = new Set(['hardcoded-ldap-role-mapper', 'hardcoded-ldap-group-mapper']);

const mapperSchema = z.object({ name: optionalString, providerId: requiredString });

/** Returns the warnings about the stores, such as LDAP servers, from which Keycloak gets users. */
export async function readUserStoreWarnings(
  api: ProviderApi,
  users: readonly ProviderUser[],
): Promise<string[]> {
  const storesOf = (some: readonly ProviderUser[]): Set<string> =>
    new Set(some.flatMap(({ userStore }) => userStore ?? []));
  const stores = [...storesOf(users)];
  const activeStores = storesOf(users.filter(({ active }) => active));
  return [
    // This shows an outage even in the first listing, which has no earlier one to compare with.
    ...stores
      .filter((store) => !activeStores.has(store))
      .map(
        (store) =>
          `Every user from the user store ${store} is disabled. Keycloak also reports this while it cannot reach the store, so check Keycloak's log.`,
      ),
    ...(await api.map(stores, (store) => readMapperWarnings(api, store))).flat(),
  ];
}

/** Finds no mappers unless the gateway has the role view-realm. */
async function readMapperWarnings(api: ProviderApi, store: string): Promise<string[]> {
  const request = { url: '/components', query: { parent: store } };
  const mappers = (await unlessForbidden(api.read(request, z.array(mapperSchema)))) ?? [];
  return mappers
    .filter(({ providerId }) => HARDCODED_MAPPERS.has(providerId))
    .map(
      ({ name = '', providerId }) =>
        `The gateway cannot see what the ${providerId} ${JSON.stringify(name)} gives to the users from the user store ${store}. Assign that role or group in another way.`,
    );
}
