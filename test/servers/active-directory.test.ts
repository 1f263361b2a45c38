import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { searchAll } from '../../src/directory/directory.ts';
import { valuesOf } from '../../src/directory/entry.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { ANY_ENTRY, equal, or } from '../../src/ldap-syntax/filter.ts';
import { questionsTo } from '../reading/readers.ts';
import { clientFor } from '../support/client.ts';
import { READERS, startGateway, type TestGateway } from '../support/gateway.ts';
import { startSamba, type Samba } from '../support/samba.ts';
import { unit } from '../support/small-directory.ts';
import {
  account,
  change,
  COMPANY,
  DISTRIBUTION,
  DOMAIN,
  PASSWORD,
  staffDn,
  team,
  teamDn,
} from './domain.ts';
import { doctor, gatewayWith, warningsOf } from './first-run.ts';
import { describeWriting } from './writing.ts';

let samba: Samba;
let gateway: TestGateway;
beforeAll(async () => {
  samba = await startSamba({ ldif: COMPANY });
  await samba.tool('user', 'setpassword', 'jo', `--newpassword=${PASSWORD}`);
  await samba.tool('user', 'create', 'leaver', PASSWORD);
  gateway = await startGateway({
    settings: {
      ...samba.settings,
      AUTH_LOGIN_ENABLED: true,
      AUTH_LOGIN_SECRET: 'a'.repeat(32),
      SWEEP_INTERVAL: '200ms',
    },
  });
});
afterAll(async () => {
  await gateway?.stop();
  await samba?.stop();
});

const askThe = (reader: string) => questionsTo(() => gateway.as('reader', reader));

async function valuesAt(dn: string, attribute: string) {
  const search = { base: Dn.parse(dn), scope: 'base', filter: ANY_ENTRY } as const;
  const { directory } = gateway.sources.reads;
  const [entry] = await searchAll(directory, { ...search, attributes: [attribute] });
  return valuesOf(entry!, attribute);
}

/** The names of the groups in the token that the domain itself would give the user. */
async function tokenGroups(dn: string) {
  const sids = await valuesAt(dn, 'tokenGroups');
  const filter = or(sids.map((sid) => equal('objectSid', sid)));
  const search = { base: Dn.parse(DOMAIN), scope: 'sub', filter, attributes: ['cn'] } as const;
  return (await searchAll(gateway.sources.reads.directory, search)).map((group) => group.dn.name);
}

describe.each(READERS)('a domain, in the %s reader', (reader) => {
  const ask = askThe(reader);

  it('finds a user by sAMAccountName or by UPN, in any case, with no layout setting', async () => {
    const jo = { username: 'jo', dn: staffDn('Doe\\, Jo') };
    expect(await ask.user('JO', 'username dn')).toEqual(jo);
    expect(await ask.user('Jo.Doe@example.com', 'username dn')).toEqual(jo);
    expect(await ask.roles('jo')).toEqual(['Wiki/Editor', 'Wiki/Reader']);
  });

  it('makes an id of the objectGUID', async () => {
    const { id, dn } = await ask.user('asa');
    const [guid] = await valuesAt(dn, 'objectGUID');
    expect(Buffer.from(id, 'base64url').toString()).toContain(guid);
    const query = 'query ($id: ID!) { node(id: $id) { ... on User { username } } }';
    expect(await ask.client().data(query, { id })).toEqual({ node: { username: 'asa' } });
  });

  it('puts a user in their primary group, and in its parents', async () => {
    expect(await ask.paths('subscriber', 'Wiki')).toEqual(['Domain Users > Users > Reader']);
    expect(await ask.members('Domain Users')).toContain('subscriber');
    expect(await ask.holders('Wiki/Reader')).toContain('subscriber');
  });

  it("gives every user the groups of the server's own token", async () => {
    const { users } = await ask.client().data('{ users { nodes { dn username } } }');
    expect(users.nodes.length).toBeGreaterThan(10);
    for (const { dn, username } of users.nodes) {
      expect((await ask.groupsOf(username))!.sort()).toEqual((await tokenGroups(dn)).sort());
    }
  });

  it('gives no role through a distribution group, or through memberUid', async () => {
    expect(await ask.check('subscriber', 'Wiki/Editor')).toBe('NO_GRANT');
    expect(await ask.group('Newsletter')).toBeUndefined();
  });

  it.each([
    ['left', 'disabled (userAccountControl)'],
    ['parked', 'disabled (userAccountControl)'],
    ['temp', 'expired (accountExpires)'],
  ])('gives %s no roles, as the account is %s', async (name, inactiveReason) => {
    expect(await ask.user(name, 'active inactiveReason')).toEqual({
      active: false,
      inactiveReason,
    });
    expect(await ask.check(name, 'Wiki/Editor')).toBe('USER_INACTIVE');
  });

  it('leaves computers and foreign security principals out', async () => {
    expect(await ask.user('DESK$')).toBeUndefined();
    expect(await ask.members('Writers')).toEqual(['jo', 'later', 'left', 'parked', 'temp']);
    expect(await ask.members('Domain Computers')).toEqual([]);
    expect(await ask.holders('Wiki/Editor')).toEqual(['asa', 'jo', 'later']);
  });

  it('searches names with accents, and takes no grant for a group', async () => {
    expect(await ask.users('ÖBERG'.normalize('NFD'))).toEqual(['asa']);
    expect(await ask.groups('makers')).toEqual(['Makers']);
    expect(await ask.groups('grant')).toEqual([]);
    expect(await ask.group('Makers', 'style')).toEqual({ style: 'ACTIVE_DIRECTORY' });
  });
});

describe('a domain with a name pattern', () => {
  beforeAll(() =>
    samba.ldapmodify(
      team('APP_Shop_Buyer', [teamDn('Designers'), staffDn('Left')]) +
        team('APP_Shop_Admin', [staffDn('Åsa Öberg')], { groupType: DISTRIBUTION }) +
        team('APP_Shop_Visitor', [`CN=Domain Users,CN=Users,${DOMAIN}`]),
    ),
  );
  const mapped = gatewayWith(() => ({
    ...samba.settings,
    ROLE_MAPPINGS: [{ under: 'OU=Teams', name: 'APP_{system}_{role}' }],
  }));
  afterAll(() =>
    samba.ldapmodify(
      ['Buyer', 'Admin', 'Visitor']
        .map((role) => `dn: ${teamDn(`APP_Shop_${role}`)}\nchangetype: delete\n\n`)
        .join(''),
    ),
  );

  describe.each(READERS)('%s reader', (reader) => {
    const ask = questionsTo(() => mapped().as('reader', reader));

    it('gives roles through nested and primary groups, but not through a distribution group', async () => {
      expect(await ask.client().roles('asa', 'Shop')).toEqual(['Shop/Buyer', 'Shop/Visitor']);
      expect(await ask.holders('Shop/Buyer')).toEqual(['asa']);
      expect(await ask.holders('Shop/Visitor')).toContain('subscriber');
    });

    it("finds a user by the domain's NetBIOS name, and by no other domain's", async () => {
      for (const name of ['EXAMPLE\\asa', 'example\\ASA'])
        expect(await ask.check(name, 'Shop/Buyer')).toBe('GRANTED');
      for (const name of ['OTHER\\asa', '\\asa', 'EXAMPLE\\', 'OTHER\\EXAMPLE\\asa'])
        expect(await ask.user(name)).toBeUndefined();
    });
  });

  it('passes doctor', async () => {
    const { failed, saw } = await doctor(samba.settings);
    expect(failed).toEqual([]);
    expect(saw('Roles')).toContain('"APP_Shop_Buyer" gives the role Shop / Buyer');
  });
});

describe('a domain', () => {
  const ask = askThe('snapshot');
  const move = (dn: string, rdn: string, parent: string) =>
    `dn: ${dn}\nchangetype: modrdn\nnewrdn: ${rdn}\ndeleteoldrdn: 1\nnewsuperior: ${parent}\n\n`;

  it('has its referrals logged, and its foreign security principals reported', async () => {
    expect(gateway.logs).toContainEqual(
      expect.objectContaining({ referral: expect.stringContaining('CN=Configuration') }),
    );
    const query = '{ findings(kind: UNREAD_MEMBER) { nodes { message } } }';
    expect(JSON.stringify(await ask.client().data(query))).toMatch(/S-1-5-21-1-2-3-1001/i);
  });

  it('signs a user in by either name, and a disabled one not at all', async () => {
    const query = `mutation ($username: String!, $password: String!) {
      login(username: $username, password: $password) { token } }`;
    const logIn = (username: string, password = PASSWORD) =>
      gateway.as().send(query, { username, password });
    for (const name of ['jo', 'jo.doe@example.com']) {
      const client = clientFor(gateway.url, (await logIn(name)).data.login.token);
      expect(await client.data('{ me { name } }')).toEqual({ me: { name: 'jo' } });
    }
    await samba.tool('user', 'disable', 'leaver');
    for (const answer of [await logIn('leaver'), await logIn('jo', 'wrong')]) {
      expect(answer.errors?.[0]?.extensions.code).toBe('UNAUTHENTICATED');
    }
  });

  it('is followed through a hire, a rename, a move and a deletion', async () => {
    const { snapshot } = await ask.client().data('{ snapshot { mode } }');
    expect(snapshot.mode).toBe('DIRSYNC');
    await samba.ldapmodify(
      account('New', 'new') +
        team('Interns', [staffDn('New')]) +
        change(teamDn('Makers'), 'add', 'member', teamDn('Interns')),
    );
    await expect.poll(() => ask.check('new', 'Wiki/Editor')).toBe('GRANTED');
    const { id } = await ask.user('new');

    const [north, south] = [`OU=North,${DOMAIN}`, `OU=South,${DOMAIN}`];
    await samba.ldapmodify(unit(north) + move(staffDn('New'), 'CN=Old', north));
    await expect.poll(() => ask.user('new')).toEqual({ id, dn: `CN=Old,${north}` });
    await samba.ldapmodify(
      move(north, 'OU=South', DOMAIN) + move(teamDn('Interns'), 'CN=Juniors', south),
    );
    await expect
      .poll(() => ask.paths('new', 'Wiki'))
      .toEqual(['Juniors > Makers > Editor', 'Domain Users > Users > Reader']);
    await expect.poll(() => ask.user('new')).toEqual({ id, dn: `CN=Old,${south}` });

    await samba.ldapmodify(`dn: CN=Juniors,${south}\nchangetype: delete\n`);
    await expect.poll(() => ask.check('new', 'Wiki/Editor')).toBe('NO_GRANT');
    await samba.ldapmodify(`dn: CN=Old,${south}\nchangetype: delete\n`);
    await expect.poll(() => ask.user('new')).toBeUndefined();
  });

  it('is followed through a change of primary group', async () => {
    await samba.ldapmodify(account('Mover', 'mover') + team('Home', [staffDn('Mover')]));
    const [sid = ''] = await valuesAt(teamDn('Home'), 'objectSid');
    await samba.ldapmodify(
      change(staffDn('Mover'), 'replace', 'primaryGroupID', sid.split('-').at(-1)!) +
        change(`CN=Domain Users,CN=Users,${DOMAIN}`, 'delete', 'member', staffDn('Mover')),
    );
    expect(await tokenGroups(staffDn('Mover'))).toEqual(['Home']);
    await expect.poll(() => ask.groupsOf('mover')).toEqual(['Home']);
    expect(await askThe('live').members('Home')).toEqual(['mover']);
  });
});

describe('a dynamic object', () => {
  const [PAST, FUTURE] = ['20200101000000.0Z', '20990101000000.0Z'];
  // Samba stores the time, but never deletes the object.
  const dynamic = (objectClass: string, time: string) => ({
    objectClass: [objectClass, 'dynamicObject'],
    'msDS-Entry-Time-To-Die': time,
  });
  beforeAll(async () => {
    await samba.ldapmodify(
      account('Gone', 'gone', dynamic('user', PAST)) +
        ['Visitor', 'Trainee'].map((name) => account(name, name.toLowerCase())).join('') +
        team('Ended', [staffDn('Visitor')], dynamic('group', PAST)) +
        team('Running', ['Gone', 'Trainee'].map(staffDn), dynamic('group', FUTURE)) +
        ['Ended', 'Running']
          .map((name) => change(teamDn('Makers'), 'add', 'member', teamDn(name)))
          .join(''),
    );
  });

  it.each(READERS)('gives roles only until its time, in the %s reader', async (reader) => {
    const ask = askThe(reader);
    await expect.poll(() => ask.check('trainee', 'Wiki/Editor')).toBe('GRANTED');
    expect(await ask.user('gone', 'inactiveReason')).toEqual({
      inactiveReason: 'expired (msDS-Entry-Time-To-Die)',
    });
    expect(await ask.check('gone', 'Wiki/Editor')).toBe('USER_INACTIVE');
    expect(await ask.check('visitor', 'Wiki/Editor')).toBe('NO_GRANT');
    const { effectiveRoles } = await ask.user('trainee', 'effectiveRoles { expiresAt }');
    expect(effectiveRoles).toContainEqual({ expiresAt: '2099-01-01T00:00:00.000Z' });
  });
});

it('has doctor name the right to see deleted objects, if that right is missing', async () => {
  const [ordinary, admin] = await Promise.all([
    doctor(samba.settings),
    doctor(samba.adminSettings),
  ]);
  expect(ordinary.warned.join()).toContain('cannot see deleted objects');
  expect(ordinary.fix('Change feed')).toContain(`dsacls "CN=Deleted Objects,${DOMAIN}" /g`);
  expect(admin.saw('Change feed')).toContain('changes appear immediately');
});

describeWriting(() => gateway, { createsDisabledUsers: true });

// Last, since it takes rights away from the bind account.
describe('a domain in which Authenticated Users has left Pre-Windows 2000 Compatible Access', () => {
  const COMPATIBLE_ACCESS = `CN=Pre-Windows 2000 Compatible Access,CN=Builtin,${DOMAIN}`;
  /** Lets the bind account read the property set "Account restrictions" of users, and no more. */
  const READ_RESTRICTIONS = '(OA;CI;RP;4c164200-20c0-11d0-a768-00aa006e0529;;AU)';
  const hire = (cn: string, values = {}) =>
    account(cn, cn.toLowerCase(), values) +
    change(teamDn('Designers'), 'add', 'member', staffDn(cn));

  beforeAll(() =>
    samba.ldapmodify(
      hire('Off', { userAccountControl: '514' }) +
        ['On', 'Quitter', 'Mobile'].map((cn) => hire(cn)).join('') +
        `dn: ${COMPATIBLE_ACCESS}\nchangetype: modify\ndelete: member\n\n`,
    ),
  );
  const hardened = gatewayWith(() => samba.settings);
  const ask = questionsTo(() => hardened().as('reader', 'snapshot'));

  it.each(READERS)(
    'gives no role to a user who may be disabled, in the %s reader',
    async (reader) => {
      const ask = questionsTo(() => hardened().as('reader', reader));
      for (const name of ['off', 'on']) {
        expect(await ask.check(name, 'Wiki/Editor')).toBe('USER_INACTIVE');
        expect(await ask.user(name, 'inactiveReason')).toEqual({
          inactiveReason: 'unknown (the bind account cannot read userAccountControl)',
        });
      }
      expect(await ask.holders('Wiki/Editor')).toEqual([]);
    },
  );

  it.each([true, false])('refuses to set active to %s, and says why', async (active) => {
    await using writer = await startGateway({ settings: samba.settings });
    const query = `mutation { updateUser(user: { username: "on" }, active: ${active}) { changed } }`;
    const { errors } = await writer.as('root').send(query);
    expect(errors?.[0]?.message).toContain('cannot read userAccountControl');
  });

  it('has the missing right named in the log and by doctor', async () => {
    const advice =
      /cannot read the userAccountControl.*Read account restrictions.*Pre-Windows 2000/;
    expect(warningsOf(hardened()).join()).toMatch(advice);
    const { failed, warned } = await doctor(samba.settings);
    expect(failed).toEqual([expect.stringMatching(advice)]);
    expect(warned.join()).toContain('cannot read uSNChanged');
  });

  it('is followed through a deletion, which DirSync does not report', async () => {
    expect(await ask.user('quitter')).toBeDefined();
    await samba.ldapmodify(`dn: ${staffDn('Quitter')}\nchangetype: delete\n`);
    await expect.poll(() => ask.user('quitter')).toBeUndefined();
  });

  it('is followed through other unreported changes, once the state of accounts can be read', async () => {
    await samba.tool('dsacl', 'set', `--objectdn=${DOMAIN}`, `--sddl=${READ_RESTRICTIONS}`);
    await expect.poll(() => ask.check('on', 'Wiki/Editor')).toBe('GRANTED');
    await samba.ldapmodify(
      change(staffDn('On'), 'replace', 'userAccountControl', '514') +
        hire('Late') +
        `dn: ${staffDn('Mobile')}\nchangetype: modrdn\nnewrdn: CN=Moved\ndeleteoldrdn: 1\n\n`,
    );
    await expect.poll(() => ask.user('mobile', 'dn')).toEqual({ dn: staffDn('Moved') });
    expect(await ask.check('on', 'Wiki/Editor')).toBe('USER_INACTIVE');
    for (const name of ['late', 'mobile'])
      expect(await ask.check(name, 'Wiki/Editor')).toBe('GRANTED');
  });

  it('passes doctor after its advice is followed', async () => {
    await samba.ldapmodify(change(COMPATIBLE_ACCESS, 'add', 'member', samba.bindDn));
    const { failed, warned } = await doctor(samba.settings);
    expect(failed).toEqual([]);
    expect(warned.join()).not.toContain('uSNChanged');
  });
});
