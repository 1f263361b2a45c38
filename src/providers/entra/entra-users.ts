import { z } from 'zod';
import { readLinkValues } from '../attribute-path.ts';
import { optionalString, requiredString } from '../field-schemas.ts';
import type { ProviderApi } from '../http/api-client.ts';
import { linkWarnings } from '../link-warnings.ts';
import { ProviderError } from '../provider-error.ts';
import type { EntraOptions } from '../provider-options.ts';
import type { ProviderUser } from '../provider.ts';
import { readGraphList } from './graph-list.ts';

const userSchema = z.looseObject({
  id: requiredString,
  userPrincipalName: requiredString,
  displayName: optionalString,
  mail: optionalString,
  accountEnabled: z.boolean().nullish(),
  userType: optionalString,
});

/** The fields that say whether a service principal is enabled. */
interface ServicePrincipalState {
  readonly accountEnabled?: boolean | null | undefined;
  readonly disabledByMicrosoftStatus: string | undefined;
}

const servicePrincipalSchema = z.object({
  id: requiredString,
  appId: optionalString,
  displayName: optionalString,
  accountEnabled: z.boolean().nullish(),
  disabledByMicrosoftStatus: optionalString,
  appOwnerOrganizationId: optionalString,
});

export async function readPeople(
  api: ProviderApi,
  { link }: EntraOptions,
): Promise<{ people: ProviderUser[]; warnings: string[] }> {
  const fields = new Set([
    ...Object.keys(userSchema.shape),
    ...(link?.provider.split('.', 1) ?? []),
  ]);
  const query = { $select: [...fields].join(), $top: api.limits.pageSize };
  const users = await readGraphList(api, { url: '/users', query }, userSchema);
  const unknownCount = users.filter((user) => typeof user.accountEnabled !== 'boolean').length;
  if (unknownCount > 0 && unknownCount === users.length) {
    const problem = `Graph shows accountEnabled for no user. The gateway needs User.Read.All, because User.ReadBasic.All is not enough`;
    throw new ProviderError('refused', problem);
  }
  const people = users.map((user): ProviderUser => ({
    id: user.id,
    username: user.userPrincipalName,
    displayName: user.displayName,
    email: user.mail,
    active: user.accountEnabled === true,
    subjectType: 'person',
    relation: user.userType?.toLowerCase(),
    linkValues: readLinkValues(user, link),
  }));
  const warnings = linkWarnings(link, people);
  if (unknownCount > 0)
    warnings.push(
      'Some users count as inactive, because Graph does not show their accountEnabled.',
    );
  return { people, warnings };
}

export async function readServices(
  api: ProviderApi,
  { tenant }: EntraOptions,
): Promise<ProviderUser[]> {
  const query = { $select: Object.keys(servicePrincipalSchema.shape).join() };
  const services = await readGraphList(
    api,
    { url: '/servicePrincipals', query },
    servicePrincipalSchema,
  );
  return services.map((service) => ({
    id: service.id,
    username: service.appId ?? service.id,
    displayName: service.displayName,
    email: undefined,
    active: isEnabled(service),
    subjectType: 'service',
    // A managed identity has no owning organization, and belongs to the tenant.
    relation: (service.appOwnerOrganizationId ?? tenant) === tenant ? 'member' : 'guest',
    linkValues: [],
  }));
}

/** A service principal can be disabled by the tenant, and also by Microsoft. */
export function isEnabled({
  accountEnabled,
  disabledByMicrosoftStatus = 'NotDisabled',
}: ServicePrincipalState): boolean {
  return accountEnabled === true && disabledByMicrosoftStatus === 'NotDisabled';
}
