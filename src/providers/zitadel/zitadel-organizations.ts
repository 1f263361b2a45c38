import { z } from 'zod';
import { optionalList, optionalString, requiredString } from '../field-schemas.ts';
import type { ProviderApi } from '../http/api-client.ts';
import { ProviderError } from '../provider-error.ts';

const replySchema = z.object({
  result: optionalList(z.object({ id: requiredString, state: optionalString })),
});

/** Returns those of the ids whose organization is active. Throws if a state cannot be read. */
export async function readActiveOrganizations(
  api: ProviderApi,
  ids: readonly string[],
): Promise<Set<string>> {
  const activeIds = await api.map([...new Set(ids)], async (id) => {
    const request = { url: '/v2/organizations/_search', body: { queries: [{ idQuery: { id } }] } };
    const { result } = await api.read(request, replySchema);
    const organization = result.find((candidate) => candidate.id === id);
    if (organization) return organization.state === 'ORGANIZATION_STATE_ACTIVE' ? [id] : [];
    const problem = `The gateway cannot see whether the organization ${id} is active`;
    const remedy = 'its account needs org.read there, which the role IAM_OWNER_VIEWER gives';
    throw new ProviderError('refused', `${problem}: ${remedy}`);
  });
  return new Set(activeIds.flat());
}
