import type { Modification } from '../../src/directory/directory.ts';
import { valuesOf, type Entry } from '../../src/directory/entry.ts';
import { BASE } from '../support/small-directory.ts';

/** How one kind of server stores the users and groups of a history. */
export interface Dialect {
  base: string;
  userRdn: string;
  usernameAttribute: string;
  userValues(name: string): Record<string, string>;
  groupValues(name: string): Record<string, string>;
  /** The member values of a group that has no members. */
  noMembers: string[];
  hasDynamicGroups: boolean;
  setDisabled(isDisabled: boolean): Modification;
  isDisabled(entry: Entry): boolean;
}

const lockedBy = (attribute: string, value: string) => ({
  setDisabled: (isDisabled: boolean): Modification => ({
    type: 'replace',
    attribute,
    values: isDisabled ? [value] : [],
  }),
  isDisabled: (entry: Entry) => valuesOf(entry, attribute)[0]?.toUpperCase() === value,
});

export const OPENLDAP: Dialect = {
  base: BASE,
  userRdn: 'uid',
  usernameAttribute: 'uid',
  userValues: (name) => ({ objectClass: 'inetOrgPerson', cn: name, sn: name }),
  groupValues: () => ({ objectClass: 'groupOfNames' }),
  noMembers: [''],
  hasDynamicGroups: true,
  ...lockedBy('pwdAccountLockedTime', '000001010000Z'),
};

export const DS_389: Dialect = {
  ...OPENLDAP,
  noMembers: [],
  ...lockedBy('nsAccountLock', 'TRUE'),
};

export const ACTIVE_DIRECTORY: Dialect = {
  base: 'OU=Model,DC=example,DC=com',
  userRdn: 'cn',
  usernameAttribute: 'sAMAccountName',
  userValues: (name) => ({ objectClass: 'user', sAMAccountName: name, userAccountControl: '544' }),
  groupValues: () => ({ objectClass: 'group' }),
  noMembers: [],
  hasDynamicGroups: false,
  setDisabled: (isDisabled) => ({
    type: 'replace',
    attribute: 'userAccountControl',
    values: [isDisabled ? '546' : '544'],
  }),
  isDisabled: (entry) => (Number(valuesOf(entry, 'userAccountControl')[0]) & 2) !== 0,
};
