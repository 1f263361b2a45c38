import type { Viewer } from '../../auth/viewer.ts';
import { uuidFromDn } from '../../directory/embedded/embedded-directory.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { isActive } from '../../model/nodes.ts';
import { FINDING_KINDS, type FindingKind } from '../../review/finding.ts';
import { DEFAULT_EXPIRING_WITHIN_DAYS, findingsFor } from '../../review/findings.ts';
import type { StoreReader } from '../../store/store-reader.ts';
import { formatCount } from '../terminal.ts';
import type { CheckResult } from './check-result.ts';
import { lookUpDanglingMembers } from './member-lookup.ts';

/** The check name and the fix for each kind of finding. The names are part of `doctor --json`. */
const ADVICE: Record<FindingKind, readonly [name: string, fix: string]> = {
  CONFLICT: [
    'Conflicts',
    'Remove one of the two roles from the user. "authz-graph roles USER --explain" shows the paths to each role.',
  ],
  SHARED_NAME: [
    'Shared names',
    'Refer to these nodes by DN or id, or list only the correct branches in LDAP_USERS_CONTEXT or LDAP_GROUPS_CONTEXT.',
  ],
  AMBIGUOUS_LINK: [
    'Ambiguous links',
    'Give each user one link value that no other user has, both in the directory and in the provider.',
  ],
  REFUSED_RULE: [
    'Refused rules',
    "Rewrite the group's memberURL, or add its attribute to LDAP_RULE_ATTRIBUTES.",
  ],
  REFUSED_MAPPING: [
    'Mappings that grant nothing',
    'In ROLE_MAPPINGS, list each of those groups by its DN, in an item with "system", "role" and "groups".',
  ],
  DANGLING_MEMBER: [
    'Dangling members',
    'Search for each member with an account that can read the complete directory. If the entry does not exist, remove the member value, because a new entry with that name would get the access. Keep a value that exists only because a member list may not be empty.',
  ],
  UNREAD_MEMBER: [
    'Members that are not read',
    'These values name entries that exist, so other programs may need them. The gateway gives these members no roles. If a line names a setting, change that setting if the member should hold roles.',
  ],
  CYCLE: ['Cycles', 'If a cycle is not intended, remove one of its memberships.'],
  INACTIVE_USER: [
    'Inactive users with grants',
    'If the person has left permanently, remove these grants and memberships. They give roles again if the account becomes active.',
  ],
  EXPIRING_GRANT: [
    `Grants that end within ${DEFAULT_EXPIRING_WITHIN_DAYS} days`,
    'Renew the grants that are still needed.',
  ],
  REDUNDANT_GRANT: [
    'Redundant grants',
    'Remove the direct grants. Otherwise the user keeps the role after leaving the group.',
  ],
  UNHELD_ROLE: [
    'Roles that nobody holds',
    'Grant these roles if they are in use. Otherwise, no change is needed.',
  ],
  DANGLING_ADMIN: [
    'Dangling local admins',
    'If the user does not exist, remove the value, because a new user with that DN would become an admin. With the refint overlay, add the local admin attribute to its attributes.',
  ],
};

export function describeContents(graph: StoreReader): string {
  const users = graph.list('user');
  const inactive = users.filter((user) => !isActive(user, graph.now)).length;
  const roles = graph.list('system').flatMap((system) => graph.rolesOf(system));
  return [
    `${formatCount(users.length, 'user')} (${inactive} inactive)`,
    formatCount(graph.count('group'), 'group'),
    formatCount(graph.count('system'), 'system'),
    formatCount(roles.length, 'role'),
    formatCount(graph.edgesTo(roles).length, 'grant'),
    formatCount(graph.count('organization'), 'organization'),
  ].join(', ');
}

/**
 * Reports an export without operational attributes, in which most account locks are invisible. Such
 * an export has no entryUUID, so the id of each user is derived from the DN.
 */
export function checkExportAttributes(graph: StoreReader): CheckResult[] {
  const users = graph.list('user');
  if (users.length === 0 || !users.every(({ id, dn }) => id === uuidFromDn(dn))) return [];
  return [
    {
      name: 'Locked accounts',
      status: 'unknown',
      tried: 'Looking for operational attributes, such as entryUUID.',
      saw: 'The export has no operational attributes. Locks such as nsAccountLock and pwdAccountLockedTime are operational attributes, so locked users may appear to hold roles.',
      fix: { text: "Export again, and give ldapsearch the attributes '*' '+'." },
    },
  ];
}

/** Returns one warning for each kind of finding that occurs. */
export async function checkFindings(
  source: GraphDirectory,
  graph: StoreReader,
  viewer: Viewer,
): Promise<CheckResult[]> {
  const tried = 'Checking every user, group and role.';
  const findings = await lookUpDanglingMembers(source, await findingsFor(graph, viewer));
  if (findings.length === 0)
    return [{ name: 'Findings', status: 'ok', tried, saw: 'There are no findings.' }];
  return FINDING_KINDS.flatMap((kind): CheckResult[] => {
    const details = findings
      .filter((finding) => finding.kind === kind)
      .map(({ message }) => message);
    if (details.length === 0) return [];
    const [name, text] = ADVICE[kind];
    return [
      {
        name,
        status: 'warning',
        tried,
        saw: `${formatCount(details.length, 'finding')}:`,
        details,
        fix: { text },
      },
    ];
  });
}
