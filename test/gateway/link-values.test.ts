import { beforeAll, describe, expect, it } from 'vitest';
import { checkProviders, ProviderLog } from '../../src/cli/doctor/provider-checks.ts';
import { CALLERS, COMPANY, delegationValues, HR } from '../admin/company.ts';
import { clientFor, type Client } from '../support/client.ts';
import { READERS } from '../support/gateway.ts';
import { startOidc } from '../support/oidc.ts';
import { startWithProvider } from '../support/provider-gateway.ts';
import { startZitadel } from '../support/providers/fake-zitadel.ts';
import { startScim } from '../support/providers/scim-server.ts';
import {
  BASE,
  edge,
  groupDn,
  roleDn,
  smallDirectory,
  unit,
  userDn,
} from '../support/small-directory.ts';

it.each(READERS)('a link to the DN of a group or role gives nothing, by %s', async (reader) => {
  const users = [
    { id: 'as-group', link: groupDn('Staff') },
    { id: 'as-role', link: roleDn('Wiki', 'Reader') },
  ];
  const directory = smallDirectory({
    users: ['alice'],
    groups: { Staff: ['alice'] },
    roles: { 'Wiki/Reader': ['Staff'] },
  });
  await using gateway = await startWithProvider(startScim, { users }, directory);
  const service = gateway.as('reader', reader);

  expect(await service.holders('Wiki', 'Reader')).toEqual(['alice']);
  for (const { id } of users) expect(await service.roles(id)).toEqual([]);
});

describe.each([undefined, true])('a link that users can set, with trusted: %s', (trusted) => {
  const isTrusted = trusted === true;
  const accountDn = (id: string) => `cn=${id},ou=idp,ou=ForeignUsers,${BASE}`;
  const groupAtProvider = (id: string) => `cn=${id},ou=idp,ou=ForeignGroups,${BASE}`;
  // ada and gina are global admins, hana manages HR, and fay manages a system.
  const population = {
    users: [
      ...['ada', 'gina', 'hana', 'fay', 'hugo', 'ned', 'rex'].map((name) => ({
        id: `p-${name}`,
        link: userDn(name),
      })),
      { id: 'unlinked' },
    ],
    groups: [
      { id: 'chiefs', users: ['p-hugo', 'unlinked'] },
      { id: 'others', users: ['p-rex'] },
    ],
  };
  const directory =
    COMPANY +
    unit(groupDn('Partners'), delegationValues('organizationalUnit', HR)) +
    edge(groupDn('Partners'), groupAtProvider('others')) +
    edge(groupDn('Admins'), groupAtProvider('chiefs')) +
    edge(groupDn('Admins'), accountDn('p-ned'));

  async function start() {
    const oidc = await startOidc();
    const gateway = await startWithProvider(startZitadel, population, directory, {
      users: ['gina', 'hana', 'hugo', 'ned'],
      provider: { issuer: oidc.issuer, link: { provider: 'links.ldap', directory: 'dn', trusted } },
      settings: {
        ...CALLERS.settings,
        ...oidc.settings,
        AUTH_OIDC_USER_CLAIM: 'dn',
        AUTH_OIDC_USER_MATCH: 'dn',
      },
    });
    /** By default, the claim names nobody, so the token signs in its subject at the provider. */
    const signIn = async (subject: string, reader?: string, dn = userDn('nobody')) =>
      clientFor(gateway.url, await oidc.token(subject, { claims: { dn } }), reader);
    return { ...gateway, signIn, stop: () => Promise.all([gateway.stop(), oidc.stop()]) };
  }
  let gateway: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => {
    gateway = await start();
    return gateway.stop;
  });

  const viewerOf = async (client: Client) =>
    (await client.data('{ me { name isGlobalAdmin } }')).me;
  const addUser = (name: string, group: string) =>
    `mutation { addUserToGroup(dryRun: true, user: { username: "${name}" }, group: { name: "${group}" }) { changed } }`;

  it.each(READERS)("decides whether the account gets the user's rights, by %s", async (reader) => {
    for (const name of ['ada', 'gina']) {
      const expected = { name, isGlobalAdmin: isTrusted };
      expect(await viewerOf(await gateway.signIn(`p-${name}`, reader))).toEqual(expected);
      const byAccountDn = await gateway.signIn('anyone', reader, accountDn(`p-${name}`));
      expect(await viewerOf(byAccountDn)).toEqual(expected);
    }
    const fay = await gateway.signIn('p-fay', reader);
    const { data } = await fay.send('{ system(name: "Finance") { name } }');
    expect(data.system).toEqual(isTrusted ? { name: 'Finance' } : null);
  });

  it.each(READERS)("decides whether the user gets the account's rights, by %s", async (reader) => {
    for (const name of ['hugo', 'ned'])
      expect(await viewerOf(gateway.as(name, reader))).toEqual({ name, isGlobalAdmin: isTrusted });
  });

  it('leaves the admin rights that do not depend on a link', async () => {
    const callers = [
      gateway.as('gina'),
      await gateway.signIn('p-gina', undefined, userDn('gina')),
      await gateway.signIn('unlinked'),
    ];
    for (const caller of callers) expect((await viewerOf(caller)).isGlobalAdmin).toBe(true);
  });

  it('decides whether the account of a local admin may make changes', async () => {
    const hana = await gateway.signIn('p-hana');
    const { errors } = await hana.send(addUser('rex', 'Clerks'));
    expect(errors?.[0]?.message).toEqual(
      isTrusted ? undefined : expect.stringContaining('link that is not trusted'),
    );
  });

  it('lets no local admin add linked accounts to the admin group, as they could unlink', async () => {
    const mutation = `mutation { addGroupToGroup(dryRun: true, member: { name: "Partners" }, group: { name: "Admins" }) { changed } }`;
    expect(await gateway.as('hana').error(mutation)).toMatchObject({
      message: expect.stringContaining('may not make anyone a global admin'),
    });
  });

  it("decides whether adding the account's user to the admin group is a gain", async () => {
    const { errors } = await gateway.as('hana').send(addUser('hugo', 'Admins'));
    expect(errors?.[0]?.message).toEqual(
      isTrusted ? undefined : expect.stringContaining('may not make anyone a global admin'),
    );
  });

  it('draws a warning from doctor', async () => {
    expect(await checkProviders(gateway.sources.providers, new ProviderLog())).toMatchObject([
      { status: 'warning', details: [expect.stringContaining('Zitadel lets users add')] },
    ]);
  });
});
