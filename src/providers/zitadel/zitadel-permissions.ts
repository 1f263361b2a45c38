import { z } from 'zod';
import type { ProviderApi } from '../http/api-client.ts';
import { ProviderError } from '../provider-error.ts';

/**
 * The permissions of the gateway's account in one organization. `resourceId` is the id of a project
 * or a project grant. A permission that is limited to that resource then counts too.
 */
export interface ZitadelPermissions {
  has(name: string, resourceId?: string): boolean;
  /** Throws if the account lacks the permission. */
  require(name: string, resourceId?: string): void;
}

/**
 * Zitadel's v2 searches succeed without a permission, and leave out the rows. With the feature
 * PermissionCheckV2, they also leave those rows out of the total. So the gateway asks Zitadel which
 * permissions it has.
 */
export async function readPermissions(
  api: ProviderApi,
  organization: string,
): Promise<ZitadelPermissions> {
  const { result: names } = await api.read(
    {
      url: '/auth/v1/permissions/zitadel/me/_search',
      headers: { 'x-zitadel-orgid': organization },
      body: {},
    },
    z.object({ result: z.array(z.string()).default([]) }),
  );
  const has = (name: string, resourceId?: string): boolean =>
    names.includes(name) || (resourceId !== undefined && names.includes(`${name}:${resourceId}`));
  return {
    has,
    require(name, resourceId) {
      if (has(name, resourceId)) return;
      const problem = `The gateway's account lacks the permission ${name} in the organization ${organization}`;
      const remedy = "check the organization's id, and give the account the role ORG_OWNER_VIEWER";
      throw new ProviderError('refused', `${problem}: ${remedy}`);
    },
  };
}
