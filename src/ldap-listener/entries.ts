import { canInspect } from '../auth/viewer.ts';
import { filterInSteps } from '../common/steps.ts';
import { matchesFilter } from '../ldap-syntax/filter-match.ts';
import type { Filter } from '../ldap-syntax/filter.ts';
import { attributeKey } from '../ldap-syntax/name.ts';
import type { EdgeTarget, Principal, User } from '../model/nodes.ts';
import { readPosixAttributes, type PosixAttributes } from '../posix/attributes.ts';
import { safeGecos } from '../posix/names.ts';
import { isSynthetic } from '../posix/primary-group.ts';
import { hasMember, hasMemberUid, isMemberOf } from './membership.ts';
import { BRANCHES, type TreeNaming } from './naming.ts';
import { OID } from './protocol.ts';
import type { EntryRef, ServedTree } from './served-tree.ts';

/**
 * An entry that the LDAP listener shows, with only the values that one caller may read. A "key" is
 * an attribute's name in lower case, as `attributeKey` returns it. Values are computed on demand.
 */
export interface ServedEntry {
  readonly dn: string;
  /** The attributes that this kind of entry can have. */
  readonly attributeKeys: readonly string[];
  /** Returns the values that the caller may read. `limit` applies only to member lists. */
  values(key: string, limit: number): readonly string[];
  /**
   * For a member list, returns at most one value, for which the assertion has the same result as for
   * the complete list. Returns undefined for other attributes.
   */
  decisiveValues?(key: string, assertion: Filter): readonly string[] | undefined;
  /** True if the attribute may have values that the caller may not read. */
  isHidden(key: string): boolean;
  /**
   * Whether `member`, `memberUid` or `memberOf` contains the value. It does not list all the
   * values. Returns undefined if the answer is hidden from the caller, or is unknown.
   */
  hasMembershipValue?(key: string, value: string): boolean | undefined;
}

const USER_IDENTITY_KEYS = ['objectclass', 'uid', 'cn', 'displayname'];
const USER_DETAIL_KEYS = ['gecos', 'mail', 'uidnumber', 'gidnumber', 'homedirectory', 'loginshell'];
const MEMBER_KEYS = ['member', 'memberuid', 'truncated'];

export const ATTRIBUTE_KEYS: Readonly<
  Record<'user' | 'group' | 'role' | 'system', readonly string[]>
> = {
  user: [...USER_IDENTITY_KEYS, ...USER_DETAIL_KEYS, 'memberof'],
  group: ['objectclass', 'cn', 'gidnumber', 'description', ...MEMBER_KEYS],
  role: ['objectclass', 'cn', 'description', ...MEMBER_KEYS],
  system: ['objectclass', 'ou'],
};

const PERSON_CLASSES = ['top', 'person', 'organizationalPerson', 'inetOrgPerson'];

export const OBJECT_CLASSES: Readonly<Record<keyof typeof ATTRIBUTE_KEYS, readonly string[]>> = {
  user: [...PERSON_CLASSES, 'posixAccount'],
  group: ['top', 'groupOfNames', 'posixGroup'],
  role: ['top', 'groupOfNames'],
  system: ['top', 'organizationalUnit'],
};

/** Maps the key of every attribute that the listener has to its usual spelling. */
export const ATTRIBUTE_NAMES: ReadonlyMap<string, string> = new Map(
  `objectClass uid cn displayName gecos mail uidNumber gidNumber homeDirectory loginShell memberOf
   description member memberUid truncated ou dc o namingContexts supportedLDAPVersion
   supportedControl supportedExtension vendorName`
    .split(/\s+/)
    .map((name) => [name.toLowerCase(), name]),
);

/** Returns undefined if the node does not exist, is inactive or is hidden from the caller. */
export function buildEntry(tree: ServedTree, { kind, id }: EntryRef): ServedEntry | undefined {
  switch (kind) {
    case 'user': {
      const user = tree.user(id);
      return user && userEntry(tree, user);
    }
    case 'group':
    case 'role': {
      const target = kind === 'group' ? tree.group(id) : tree.role(id);
      return target && groupEntry(tree, target);
    }
    case 'system': {
      const system = tree.system(id);
      return system && organizationalUnitEntry(tree.naming.systemDn(system.name), system.name);
    }
    case 'container': {
      const branch = BRANCHES.find((name) => name === id);
      return branch
        ? organizationalUnitEntry(tree.naming.branchDn(branch), branch)
        : baseEntry(tree.naming);
    }
  }
}

export function rootDse({ base }: TreeNaming): ServedEntry {
  return plainEntry('', {
    objectclass: ['top'],
    namingcontexts: [base.text],
    supportedldapversion: ['3'],
    supportedcontrol: [OID.pagedResults],
    supportedextension: [OID.whoAmI],
    vendorname: ['authz-graph'],
  });
}

function userEntry(tree: ServedTree, user: User): ServedEntry {
  const { name, number, originalName } = tree.accounts.get(user.id);
  const canReadDetails = tree.canReadDetails(user);
  const shownName = user.displayName || user.name;
  let cachedAttributes: PosixAttributes | undefined;
  const posixAttributes = (): PosixAttributes => (cachedAttributes ??= readPosixAttributes(user));
  const valueOf = (key: string): string | number | undefined => {
    if (key === 'uid') return name;
    if (key === 'cn' || key === 'displayname') return shownName;
    switch (canReadDetails && key) {
      case 'mail':
        return user.email;
      case 'gecos':
        return safeGecos(posixAttributes().gecos ?? shownName);
      case 'uidnumber':
        return number;
      case 'gidnumber':
        return (
          posixAttributes().gidNumber ??
          tree.accounts.get(tree.posix.syntheticGroupIdFor(user)).number
        );
      case 'homedirectory':
        return posixAttributes().homeDirectory ?? `/home/${originalName}`;
      case 'loginshell':
        return posixAttributes().loginShell ?? '/bin/bash';
      default:
        return undefined;
    }
  };
  return {
    dn: tree.naming.accountDn('user', name),
    attributeKeys: ATTRIBUTE_KEYS.user,
    values(key) {
      if (key === 'objectclass') return canReadDetails ? OBJECT_CLASSES.user : PERSON_CLASSES;
      if (key === 'memberof') return tree.groupsAndRolesOf(user).map((target) => tree.dnOf(target));
      return toValues(valueOf(key));
    },
    isHidden: (key) => !canReadDetails && !USER_IDENTITY_KEYS.includes(key),
    hasMembershipValue: (key, value) => key === 'memberof' && isMemberOf(tree, user, value),
  };
}

/**
 * Builds the entry of a group or a role. A role is shown as a group of its holders. It has no
 * `gidNumber`, because its name is unique only within its system.
 */
function groupEntry(tree: ServedTree, target: EdgeTarget): ServedEntry {
  const { view, posix, accounts } = tree;
  const canListMembers = isSynthetic(target) || canInspect(view.viewer, target);
  const members = (): readonly Principal[] => (canListMembers ? tree.membersOf(target) : []);
  const memberValues = (key: string, listed: readonly Principal[]): string[] =>
    key === 'member'
      ? listed.map((member) => tree.dnOf(member))
      : listed.flatMap(({ kind, id }) => (kind === 'user' ? accounts.get(id).name : []));
  return {
    dn: tree.dnOf(target),
    attributeKeys: ATTRIBUTE_KEYS[target.kind],
    values(key, limit) {
      switch (key) {
        case 'objectclass':
          return OBJECT_CLASSES[target.kind];
        case 'cn':
          return [
            target.kind === 'role' ? tree.naming.roleCn(target) : accounts.get(target.id).name,
          ];
        case 'gidnumber':
          return target.kind === 'role' ? [] : toValues(accounts.get(target.id).number);
        case 'description':
          return toValues(target.description);
        case 'member':
        case 'memberuid':
          return memberValues(key, members().slice(0, limit));
        case 'truncated':
          return members().length > posix.maxGroupMembers ? ['TRUE'] : [];
        default:
          return [];
      }
    },
    decisiveValues(key, filter) {
      if (key !== 'member' && key !== 'memberuid') return undefined;
      const all = members();
      const matching = tree.longList(`matches ${target.id} ${JSON.stringify(filter)}`, () =>
        filterInSteps(all, (member) =>
          matchesFilter(filter, new Map([[key, memberValues(key, [member])]])),
        ),
      );
      return memberValues(key, (matching.length > 0 ? matching : all).slice(0, 1));
    },
    isHidden: (key) => !canListMembers && MEMBER_KEYS.includes(key),
    hasMembershipValue(key, value) {
      if (key === 'member') return hasMember(tree, target, value);
      return key === 'memberuid' && hasMemberUid(tree, target, value);
    },
  };
}

function organizationalUnitEntry(dn: string, name: string): ServedEntry {
  return plainEntry(dn, { objectclass: OBJECT_CLASSES.system, ou: [name] });
}

function baseEntry({ base }: TreeNaming): ServedEntry {
  const rdnAttributes = base.rdn.map(({ type, value }) => [attributeKey(type), [value]] as const);
  return plainEntry(base.text, {
    objectclass: ['top', 'extensibleObject'],
    ...Object.fromEntries(rdnAttributes),
  });
}

function plainEntry(dn: string, values: Readonly<Record<string, readonly string[]>>): ServedEntry {
  const byKey = new Map(Object.entries(values));
  return {
    dn,
    attributeKeys: [...byKey.keys()],
    values: (key) => byKey.get(key) ?? [],
    isHidden: () => false,
  };
}

/** Drops an empty string too, because LDAP has no empty values. */
function toValues(value: string | number | undefined): string[] {
  return value ? [String(value)] : [];
}
