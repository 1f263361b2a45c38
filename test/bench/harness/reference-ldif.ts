import { EDGES, LAYOUTS, LISTS, SUFFIX } from './layouts.ts';
import { oneOf, seeded, times, type Random } from './random.ts';
import {
  GLOBAL_ADMIN,
  ROLES_PER_SYSTEM,
  systemOf,
  userName,
  type ReferenceDirectory,
} from './reference-directory.ts';

const LINK_CLASS = 'authzGraphLinks';
const GIVEN_NAMES = 'Amara Bruno Chen Daria Emeka Farah Goran Hana Ines Jonas Keiko Luis'.split(
  ' ',
);
const SYLLABLES = 'ba ber do fen gar ka lin mo nov ra sen ta vic wen'.split(' ');
const TITLES = ['Engineer', 'Senior Engineer', 'Accountant', 'Sales Manager', 'Analyst', 'Counsel'];
const LOCATIONS = ['Berlin', 'Lagos', 'Lisbon', 'Montreal', 'Osaka', 'Paris', 'Singapore'];

const leafValue = (dn: string) => dn.slice(dn.indexOf('=') + 1, dn.indexOf(','));

export const edgeDn = (target: string, member: string) => `cn=${leafValue(member)},${target}`;

export const edgeAttributes = (member: string) => ({
  objectClass: 'groupOfNames',
  cn: leafValue(member),
  member,
});

export const unitAttributes = (dn: string) => ({
  objectClass: 'organizationalUnit',
  ou: leafValue(dn),
});

/** No generated value needs escaping. */
export function record(dn: string, attributes: Record<string, string | string[]>) {
  let text = `dn: ${dn}\n`;
  for (const [name, values] of Object.entries(attributes)) {
    for (const value of typeof values === 'string' ? [values] : values) {
      text += `${name}: ${value}\n`;
    }
  }
  return `${text}\n`;
}

const unit = (dn: string) => record(dn, unitAttributes(dn));
const edge = (target: string, member: string) =>
  record(edgeDn(target, member), edgeAttributes(member));

const list = (dn: string, member: string[]) =>
  record(dn, { objectClass: 'groupOfNames', cn: leafValue(dn), member });

function person(dn: string, user: number, random: Random) {
  const syllables = [1, 2, 3].map(() => oneOf(random, SYLLABLES)).join('');
  const sn = syllables[0]!.toUpperCase() + syllables.slice(1);
  const given = oneOf(random, GIVEN_NAMES);
  return record(dn, {
    objectClass: 'inetOrgPerson',
    uid: userName(user),
    cn: `${given} ${sn}`,
    sn,
    displayName: `${given} ${sn}`,
    mail: `${given}.${sn}${user}@example.com`.toLowerCase(),
    title: oneOf(random, TITLES),
    l: oneOf(random, LOCATIONS),
  });
}

/** One record at a time, parents first. */
export function* referenceLdif(directory: ReferenceDirectory) {
  const { style, seed } = directory.recipe;
  const { users, groups, systems, userDn } = LAYOUTS[style];
  const random = seeded(seed + 1);
  yield record(SUFFIX, { objectClass: 'domain', dc: 'example' });
  yield* [users, groups, systems].map(unit);
  yield record(`ou=organization,${SUFFIX}`, {
    objectClass: ['organizationalUnit', LINK_CLASS],
    ou: 'organization',
    twakeLocalAdminLink: userDn(GLOBAL_ADMIN),
  });
  for (let user = 0; user < directory.users; user++) yield person(userDn(user), user, random);
  yield* style === 'edges' ? edgeRecords(directory) : listRecords(directory);
}

function* listRecords(directory: ReferenceDirectory) {
  const { userDn, groupDn, systemDn, roleDn } = LISTS;
  const members = times(directory.groups, (): string[] => []);
  for (const [group, parent] of directory.parentOf.entries()) {
    if (parent !== undefined) members[parent]!.push(groupDn(group));
  }
  for (const [user, groups] of directory.groupsOf.entries()) {
    for (const group of groups) members[group]!.push(userDn(user));
  }
  for (const [group, ofGroup] of members.entries()) yield list(groupDn(group), ofGroup);
  for (const [role, { groups, users }] of directory.grantees.entries()) {
    if (role % ROLES_PER_SYSTEM === 0) yield unit(systemDn(systemOf(role)));
    yield list(roleDn(role), [...groups.map(groupDn), ...users.map(userDn)]);
  }
}

function* edgeRecords(directory: ReferenceDirectory) {
  const { userDn, groupDn, systemDn, roleDn } = EDGES;
  for (const [group, parent] of directory.parentOf.entries()) {
    yield unit(groupDn(group));
    if (parent !== undefined) yield edge(groupDn(parent), groupDn(group));
  }
  for (const [user, groups] of directory.groupsOf.entries()) {
    for (const group of groups) yield edge(groupDn(group), userDn(user));
  }
  for (const [role, { groups, users }] of directory.grantees.entries()) {
    const system = systemDn(systemOf(role));
    if (role % ROLES_PER_SYSTEM === 0) yield* [system, `ou=Roles,${system}`].map(unit);
    yield unit(roleDn(role));
    for (const member of [...groups.map(groupDn), ...users.map(userDn)]) {
      yield edge(roleDn(role), member);
    }
  }
}
