import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { kindFilter } from '../../directory/layout/filters.ts';
import { LdapDirectory } from '../../directory/ldap/ldap-directory.ts';
import { READ_ALL_PROPERTIES_FIX } from '../../directory/mismatch/hidden-account-state.ts';
import { hasAnyMatch, subtreeSearch } from '../../directory/sample.ts';
import { and, not, or, present } from '../../ldap-syntax/filter.ts';
import type { CheckResult } from './check-result.ts';

/** Finds a missing right that makes the change feed of Active Directory slow on a large domain. */
export async function findMissingDirSyncRight({
  directory,
  layout,
}: GraphDirectory): Promise<Pick<CheckResult, 'saw' | 'fix'> | undefined> {
  const isPrincipal = or([kindFilter('user', layout), kindFilter('group', layout)]);
  const search = subtreeSearch(layout.base, and([isPrincipal, not(present('uSNChanged'))]));
  if (await hasAnyMatch(directory, search)) {
    return {
      saw: 'The bind account cannot read uSNChanged of some users or groups, so the server may not report their changes. The gateway reads all of them again after each change in the domain, which is slow.',
      fix: { text: READ_ALL_PROPERTIES_FIX },
    };
  }
  const { namingContexts } = await directory.describe();
  const domain = namingContexts.find((context) => layout.base.isWithin(context)) ?? layout.base;
  const container = domain.child('CN', 'Deleted Objects');
  if (!(directory instanceof LdapDirectory) || (await directory.canReadDeletedObjects(container)))
    return undefined;
  return {
    saw: 'The change feed works, but the bind account cannot see deleted objects. To find deletions, the gateway lists the whole domain after each change, which is slow on a large domain.',
    fix: {
      text: `Give the bind account the rights "List contents" and "Read all properties" on ${container.text} (Microsoft's article KB 892806). On Windows, run as a domain admin: dsacls "${container.text}" /takeownership, and then: dsacls "${container.text}" /g DOMAIN\\account:LCRP`,
    },
  };
}
