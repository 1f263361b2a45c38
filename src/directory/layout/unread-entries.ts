import type { Entry } from '../entry.ts';
import type { ObjectClassInfo } from './entry-classes.ts';
import { isInFormerUsersFolder, type Layout } from './layout.ts';

const SECURITY_GROUP = 0x8000_0000;

/** The classes that directories use for people, with the most specific class first. */
export const PERSON_CLASSES: readonly string[] = [
  'inetOrgPerson',
  'posixAccount',
  'nsPerson',
  'user',
  'person',
  'account',
];

/**
 * True for a mailing list of Active Directory. Such a list gives no access, and anybody may be its
 * owner.
 */
export function isDistributionGroup({ attributes }: Entry): boolean {
  const type = attributes.get('grouptype')?.[0];
  return type !== undefined && (Number(type) & SECURITY_GROUP) === 0;
}

/** True if a domain controller does not show whether a group is a security group. */
export function isGroupTypeHidden({ attributes }: Entry, layout: Layout): boolean {
  if (layout.product !== 'active-directory' || layout.isFromFile) return false;
  // A group that a change is about to create has neither attribute yet. The server adds both.
  if (attributes.has('grouptype') || !attributes.has('objectsid')) return false;
  return attributes.get('objectclass')?.includes('group') === true;
}

/**
 * Explains why an entry is not read as a user or a group. Returns undefined for an entry that a
 * group is unlikely to list as a member.
 */
export function whyNotRead(
  entry: Entry,
  classes: ObjectClassInfo,
  layout: Layout,
): string | undefined {
  if (classes.hasClass('alias')) return 'an alias, and aliases are not followed';
  if (classes.hasClass('computer')) return 'a computer';
  if (classes.hasClass('contact')) return 'a contact, which is not an account';
  if (classes.isUser) {
    return isInFormerUsersFolder(entry.dn, layout)
      ? 'a user in a folder for former users, which is read only if LDAP_USERS_CONTEXT includes it'
      : 'a user outside LDAP_USERS_CONTEXT';
  }
  const personClass = PERSON_CLASSES.find((name) => classes.hasClass(name));
  if (personClass) return `of the class ${personClass}, which is not in LDAP_USER_OBJECT_CLASS`;
  if (isDistributionGroup(entry)) return 'a distribution group, which gives no access';
  if (isGroupTypeHidden(entry, layout))
    return 'a group whose groupType the bind account cannot read';
  if (classes.hasClass('nsManagedRoleDefinition') && !classes.isManagedRole)
    return 'a managed role, which is read only with LDAP_USER_GROUPS_ATTRIBUTE=nsRoleDN';
  const isGroup = classes.lists.some(({ attribute }) => entry.attributes.has(attribute));
  return isGroup || classes.isDynamic
    ? 'a group outside LDAP_GROUPS_CONTEXT, or in a folder that LDAP_GROUP_LAYOUT hides'
    : undefined;
}
