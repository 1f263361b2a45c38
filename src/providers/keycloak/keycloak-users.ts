import { z } from 'zod';
import type { SubjectType } from '../../model/origin.ts';
import { readLinkValues } from '../attribute-path.ts';
import { optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { ProviderError } from '../provider-error.ts';
import type { KeycloakOptions } from '../provider-options.ts';
import type { ProviderUser } from '../provider.ts';
import type { KeycloakClient } from './keycloak-clients.ts';
import { idSchema, readKeycloakList } from './keycloak-list.ts';

const userSchema = z.looseObject({
  id: requiredString,
  username: requiredString,
  firstName: optionalString,
  lastName: optionalString,
  email: optionalString,
  enabled: z.boolean().nullish(),
  federationLink: optionalString,
});

type KeycloakUser = z.infer<typeof userSchema>;

/** Reads the realm's people, and the service accounts of these clients. */
export async function readUsers(
  api: ProviderApi,
  clients: readonly KeycloakClient[],
  { link, credential }: KeycloakOptions,
): Promise<ProviderUser[]> {
  await checkViewUsers(api, clients, credential.clientId);
  const toUser = (user: KeycloakUser, subjectType: SubjectType): ProviderUser => ({
    id: user.id,
    username: user.username,
    displayName: [user.firstName, user.lastName].filter(Boolean).join(' ') || undefined,
    email: user.email,
    active: user.enabled === true,
    subjectType,
    relation: 'member',
    linkValues: readLinkValues(user, link),
    // A federated user who is not imported has an id of the form `f:<store>:<id in the store>`.
    userStore: user.federationLink ?? /^f:([^:]+):/.exec(user.id)?.[1],
  });
  const people = await readKeycloakList(
    api,
    { url: '/users', countUrl: '/users/count', query: { briefRepresentation: false } },
    userSchema.transform((user) => toUser(user, 'person')),
  );
  // An unfiltered list omits service accounts, and a filtered list does not mark them as such.
  const services = await api.map(
    clients.filter((client) => client.serviceAccountsEnabled),
    async (client) => {
      const account = toUser(await readServiceAccount(api, client), 'service');
      // A disabled client gets no token, but its service account still shows as enabled.
      return { ...account, active: account.active && client.enabled };
    },
  );
  return [...new Map([...people, ...services].map((user) => [user.id, user])).values()];
}

/**
 * Throws unless the gateway can read its own service account. Without the role view-users, Keycloak
 * can return empty lists and counts instead of an error.
 */
async function checkViewUsers(
  api: ProviderApi,
  clients: readonly KeycloakClient[],
  clientId: string,
): Promise<void> {
  const ownClient = clients.find((client) => client.clientId === clientId);
  const username = `service-account-${clientId}`.toLowerCase();
  const [account] = ownClient
    ? [await readServiceAccount(api, ownClient)]
    : await api.read({ url: '/users', query: { username, exact: true } }, z.array(idSchema));
  if (!account) {
    const problem = `The gateway cannot find its own user ${username}. It needs the role view-users`;
    throw new ProviderError('refused', problem);
  }
  await api.read({ url: apiPath`/users/${account.id}` }, idSchema);
}

function readServiceAccount(api: ProviderApi, { id }: KeycloakClient): Promise<KeycloakUser> {
  return api.read({ url: apiPath`/clients/${id}/service-account-user` }, userSchema);
}
