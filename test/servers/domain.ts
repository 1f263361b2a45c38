import { record, unit } from '../support/small-directory.ts';

export const DOMAIN = 'DC=example,DC=com';
export const PASSWORD = 'Their-secret-1';

export const DISTRIBUTION = '2';

export const staffDn = (cn: string) => `CN=${cn},OU=Staff,${DOMAIN}`;
export const teamDn = (cn: string) => `CN=${cn},OU=Teams,${DOMAIN}`;
const roleDn = (name: string) => `OU=${name},OU=Roles,OU=Wiki,OU=Systems,${DOMAIN}`;

/** An enabled account. 32 lets it do without a password. */
export const account = (cn: string, name: string, values: Record<string, string | string[]> = {}) =>
  record(staffDn(cn), {
    objectClass: 'user',
    sAMAccountName: name,
    userAccountControl: String(512 + 32),
    ...values,
  });

export const team = (
  cn: string,
  member: string[],
  values: Record<string, string | string[]> = {},
) => record(teamDn(cn), { objectClass: 'group', sAMAccountName: cn, member, ...values });

const role = (name: string, member: string) =>
  unit(roleDn(name)) + record(`CN=grant,${roleDn(name)}`, { objectClass: 'groupOfNames', member });

export const change = (dn: string, verb: string, attribute: string, value: string) =>
  `dn: ${dn}\nchangetype: modify\n${verb}: ${attribute}\n${attribute}: ${value}\n\n`;

export const COMPANY = [
  ...['Staff', 'Teams', 'Systems'].map((name) => unit(`OU=${name},${DOMAIN}`)),
  account('Doe\\, Jo', 'jo', { userPrincipalName: 'jo.doe@example.com' }),
  account('Åsa Öberg', 'asa', { displayName: 'Åsa Öberg' }),
  account('Left', 'left', { userAccountControl: '514' }),
  account('Parked', 'parked', { userAccountControl: '66050' }),
  account('Temp', 'temp', { accountExpires: '132223104000000000' }),
  account('Later', 'later', { accountExpires: '190000000000000000' }),
  account('Reader', 'subscriber'),
  account('Desk', 'DESK$', { objectClass: 'computer', userAccountControl: String(4096 + 32) }),
  team('Writers', ['Doe\\, Jo', 'Left', 'Parked', 'Temp', 'Later', 'Desk'].map(staffDn)),
  team('Designers', [staffDn('Åsa Öberg')]),
  team('Newsletter', [staffDn('Reader')], { groupType: DISTRIBUTION }),
  team('Makers', ['Writers', 'Designers', 'Newsletter'].map(teamDn), {
    objectClass: ['group', 'posixGroup'],
    memberUid: 'subscriber',
  }),
  change(teamDn('Writers'), 'add', 'member', '<SID=S-1-5-21-1-2-3-1001>'),
  unit(`OU=Wiki,OU=Systems,${DOMAIN}`),
  unit(`OU=Roles,OU=Wiki,OU=Systems,${DOMAIN}`),
  role('Editor', teamDn('Makers')),
  role('Reader', `CN=Users,CN=Builtin,${DOMAIN}`),
].join('');
