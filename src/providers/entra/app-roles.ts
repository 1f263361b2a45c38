import { z } from 'zod';
import { optional, required } from '../fields.ts';
import { path, type Api } from '../http/api-client.ts';
import { scopeId } from '../provider-options.ts';
import type { ProviderRole } from '../provider.ts';
import { graphList } from './graph-list.ts';

const app = z.object({
  id: required,
  appRoles: z.array(z.object({ id: required, value: optional, isEnabled: z.boolean() })),
});
const assignment = z.object({
  id: required,
  appRoleId: required,
  principalId: required,
  principalType: required,
});

/** A role that is disabled or has no value reaches no token, and is left out. */
export async function readAppRoles(
  api: Api,
  scope: string,
  system: string,
): Promise<ProviderRole[]> {
  const byAppId = path`/servicePrincipals(appId='${scopeId(scope)}')`;
  const { id, appRoles } = await api.read({ at: byAppId, query: { $select: 'id,appRoles' } }, app);
  const at = path`/servicePrincipals/${id}/appRoleAssignedTo`;
  const assignments = await graphList(api, { at }, assignment);

  return appRoles.flatMap(({ id: roleId, value: name, isEnabled }) => {
    if (!isEnabled || name === undefined) return [];
    const holders = assignments
      .filter(({ appRoleId }) => appRoleId === roleId)
      .map(({ principalId, principalType }) => ({
        kind: principalType === 'Group' ? ('group' as const) : ('user' as const),
        id: principalId,
      }));
    return [{ system, name, scope, holders, directMembersOnly: true, origin: 'appRoleAssignedTo' }];
  });
}
