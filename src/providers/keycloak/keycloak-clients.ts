import { z } from 'zod';
import { requiredString } from '../field-schemas.ts';
import type { ProviderApi } from '../http/api-client.ts';
import { ProviderError, unlessForbidden } from '../provider-error.ts';
import type { KeycloakOptions } from '../provider-options.ts';
import { readKeycloakList } from './keycloak-list.ts';

export interface KeycloakClient {
  readonly id: string;
  readonly clientId: string;
  readonly enabled: boolean;
  readonly serviceAccountsEnabled: boolean;
}

/** The schema drops all other fields. Before Keycloak 26.8, one of them is the client's secret. */
const clientSchema = z.object({
  id: requiredString,
  clientId: requiredString,
  enabled: z.boolean().default(false),
  serviceAccountsEnabled: z.boolean().default(false),
});

/**
 * Returns the realm's clients. Without the role view-clients, it returns none, or throws if
 * `systems` names a client. Keycloak then answers with 403 or with a shorter list. The gateway's
 * own client always exists, so a list without it shows that the role is missing.
 */
export async function readClients(
  api: ProviderApi,
  { credential, systems }: KeycloakOptions,
): Promise<KeycloakClient[]> {
  const clients = await unlessForbidden(readKeycloakList(api, { url: '/clients' }, clientSchema));
  if (clients?.some(({ clientId }) => clientId === credential.clientId)) return clients;
  const scope = [...systems.keys()].find((key) => key !== 'realm');
  if (scope === undefined) return [];
  const problem = `The gateway cannot list the clients. To read ${scope}, it needs the role view-clients`;
  throw new ProviderError('refused', problem);
}

export function scopeOf({ clientId }: KeycloakClient): string {
  return `client:${clientId}`;
}

export function clientWarnings(
  clients: readonly KeycloakClient[],
  { systems }: KeycloakOptions,
): string[] {
  if (clients.length === 0) {
    const missing =
      systems.size > 0
        ? "Service accounts, and realm roles that users get through a client's composite role,"
        : 'Service accounts';
    return [`${missing} are not read, because the gateway does not have the role view-clients.`];
  }
  return clients
    .filter((client) => !client.enabled && systems.has(scopeOf(client)))
    .map((client) => `The roles of ${scopeOf(client)} give no access, because it is disabled.`);
}
