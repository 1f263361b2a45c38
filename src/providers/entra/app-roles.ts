import { z } from 'zod';
import { optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { ProviderError } from '../provider-error.ts';
import { scopeId } from '../provider-options.ts';
import type { ProviderRole } from '../provider.ts';
import { isEnabled } from './entra-users.ts';
import { hasErrorCode, readGraphList } from './graph-list.ts';

const appSchema = z.object({
  id: requiredString,
  accountEnabled: z.boolean().nullish(),
  disabledByMicrosoftStatus: optionalString,
  appRoles: z.array(z.object({ id: requiredString, value: optionalString })),
});
const assignmentSchema = z.object({
  id: requiredString,
  appRoleId: requiredString,
  principalId: requiredString,
  principalType: requiredString,
});

/**
 * Reads an app's roles. A role that has no value is in no token, so it is skipped. A role's
 * `isEnabled` is ignored: it only prevents new assignments, and the role stays in tokens.
 */
export async function readAppRoles(
  api: ProviderApi,
  scope: string,
  system: string,
): Promise<{ roles: ProviderRole[]; warnings: string[] }> {
  const app = await readApp(api, scope);
  const assignmentsUrl = apiPath`/servicePrincipals/${app.id}/appRoleAssignedTo`;
  const assignments = await readGraphList(api, { url: assignmentsUrl }, assignmentSchema);
  const inactive = !isEnabled(app);

  const roles = app.appRoles.flatMap(({ id: roleId, value: name }) => {
    if (name === undefined) return [];
    const holders = assignments
      .filter(({ appRoleId }) => appRoleId === roleId)
      .map(({ principalId, principalType }) => ({
        kind: principalType === 'Group' ? ('group' as const) : ('user' as const),
        id: principalId,
      }));
    const origin = 'appRoleAssignedTo';
    return [{ system, name, scope, holders, inactive, directMembersOnly: true, origin }];
  });
  const warnings = inactive
    ? [`The roles of ${scope} give no access, because it is disabled.`]
    : [];
  return { roles, warnings };
}

async function readApp(api: ProviderApi, scope: string): Promise<z.infer<typeof appSchema>> {
  const url = apiPath`/servicePrincipals(appId='${scopeId(scope)}')`;
  const query = { $select: Object.keys(appSchema.shape).join() };
  try {
    return await api.read({ url, query }, appSchema);
  } catch (error) {
    if (!hasErrorCode(error, 'Request_ResourceNotFound')) throw error;
    const problem = `The tenant has no ${scope}; "systems" needs the application id, not the object id`;
    throw new ProviderError('not-found', problem);
  }
}
