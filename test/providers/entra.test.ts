import { describe, expect, it, onTestFinished } from 'vitest';
import { parseTokenClaims } from '../../src/providers/token-claims.ts';
import { APP_ID, graphError, startEntra, TENANT } from '../support/providers/fake-entra.ts';
import { FakeServer } from '../support/providers/fake-server.ts';
import { generateUsers } from '../support/providers/population.ts';
import { byId, connect, ids } from './connect.ts';

const tenant = {
  users: [...generateUsers(5), { id: 'robot', service: true }],
  groups: [{ id: 'staff', users: ['user-0', 'robot'] }, { id: 'guests' }],
  roles: [{ name: 'Reader', groups: ['staff'] }],
};

const noLink = { link: undefined };

describe('Entra', () => {
  it("reports that an app role reaches a group's direct members only", async () => {
    expect((await (await connect(startEntra(tenant))).list()).roles).toMatchObject([
      { name: 'Reader', directMembersOnly: true, holders: [{ kind: 'group', id: 'staff' }] },
    ]);
  });

  it.each(['user-0', 'robot'])('resolves the overage of %s in the configured Graph', async (id) => {
    const groups = Array.from({ length: 250 }, (_, index) => ({ id: `g${index}`, users: [id] }));
    const { options, claimsOf, fetchGroupIds, server } = await connect(
      startEntra({ ...tenant, groups }),
    );
    const parsed = parseTokenClaims(options, claimsOf(id))!;
    expect(parsed).toMatchObject({ overage: true, groups: [] });
    expect(await fetchGroupIds(parsed.subject, parsed.subjectType)).toEqual(ids(groups));
    const kind = id === 'robot' ? 'servicePrincipals' : 'users';
    const paths = new Set(server.requests.slice(1).map(({ url }) => url.pathname));
    expect([...paths]).toEqual([`/v1.0/${kind}/${id}/transitiveMemberOf`]);
  });

  it('does not follow a next-page URL to another origin', async () => {
    const { list, server } = await connect(startEntra(tenant));
    const other = await new FakeServer(tenant).listen(() => ({ body: { value: [] } }));
    onTestFinished(() => other.stop());
    const body = { value: [], '@odata.nextLink': `${other.origin}/v1.0/users` };
    server.intercept = ({ url }) => (url.pathname === '/v1.0/users' ? { body } : undefined);
    await expect(list()).rejects.toThrow(`Refused to follow a URL to ${other.origin}`);
    expect(other.requests).toEqual([]);
  });

  it.each(['DirectoryPageTokenNotFoundException', 'Directory_ExpiredPageToken'])(
    'starts a list again after %s',
    async (code) => {
      const { list, server } = await connect(startEntra(tenant), { limits: { pageSize: 2 } });
      server.intercept = ({ url }) => {
        if (!url.searchParams.has('$skiptoken')) return undefined;
        server.intercept = undefined;
        return graphError(400, code);
      };
      expect(ids((await list()).users)).toEqual(ids(tenant.users));
    },
  );

  it('drops a group that Graph reports as deleted, but fails on any other 404', async () => {
    const { list, server } = await connect(startEntra(tenant));
    let reply = graphError(404, 'Request_ResourceNotFound');
    server.intercept = ({ url }) => (url.pathname.includes('/guests/') ? reply : undefined);
    expect(ids((await list()).groups)).toEqual(['staff']);
    reply = { status: 404 };
    await expect(list()).rejects.toMatchObject({ status: 404 });
  });

  it('treats a missing accountEnabled as inactive, and decodes an objectGUID', async () => {
    const link = { provider: 'onPremisesImmutableId', directory: 'id' };
    const { list, server, requestsTo } = await connect(startEntra({ users: [] }), { link });
    const onPremisesImmutableId = Buffer.from('33221100554477668899aabbccddeeff', 'hex').toString(
      'base64',
    );
    const value = [
      { id: 'a', userPrincipalName: 'a', accountEnabled: null, onPremisesImmutableId },
      { id: 'b', userPrincipalName: 'b', accountEnabled: true },
    ];
    server.intercept = ({ url }) =>
      url.pathname === '/v1.0/users' ? { body: { value } } : undefined;
    const { users, warnings } = await list();
    expect(warnings).toEqual([expect.stringContaining('does not show their accountEnabled')]);
    expect(byId(users, 'a')).toMatchObject({
      active: false,
      relation: undefined,
      linkValues: ['00112233-4455-6677-8899-aabbccddeeff'],
    });
    expect(requestsTo('/users')[0]?.url.searchParams.get('$select')).toContain(link.provider);
  });

  it('keeps a disabled app role, as tokens do', async () => {
    const { list, claimsOf } = await connect(
      startEntra(tenant, { disabledRoles: ['Reader'] }),
      noLink,
    );
    expect(claimsOf('user-0').roles).toEqual(['Reader']);
    expect(await list()).toMatchObject({
      roles: [{ name: 'Reader', inactive: false, holders: [{ id: 'staff' }] }],
      warnings: [],
    });
  });

  it.each([
    { accountEnabled: false },
    { disabledByMicrosoftStatus: 'DisabledDueToViolationOfServicesAgreement' },
  ])('treats a service and an app with %j as inactive', async (state) => {
    const servicePrincipals = { robot: state, 'shop-principal': state };
    const { list } = await connect(startEntra(tenant, { servicePrincipals }), noLink);
    const { users, roles, warnings } = await list();
    expect(byId(users, 'robot')?.active).toBe(false);
    expect(roles).toMatchObject([{ name: 'Reader', inactive: true }]);
    expect(warnings).toEqual([
      `The roles of app:${APP_ID} give no access, because it is disabled.`,
    ]);
  });

  it('finds a member whose type derives from user', async () => {
    const { list } = await connect(startEntra(tenant, { agentUsers: ['user-0'] }));
    expect(byId((await list()).groups, 'staff')?.users).toEqual(['user-0', 'robot']);
  });

  it.each(['User.Read.All', 'GroupMember.Read.All', 'Application.Read.All'] as const)(
    'fails without %s, and names it',
    async (permission) => {
      const { list } = await connect(startEntra(tenant, { missingPermissions: [permission] }));
      await expect(list()).rejects.toMatchObject({
        reason: 'refused',
        message: expect.stringContaining(permission),
      });
    },
  );

  it('names Member.Read.Hidden, whether Graph refuses or omits hidden members', async () => {
    const population = {
      ...tenant,
      groups: [{ id: 'staff', users: ['user-0'], hidesMembers: true }],
    };
    const missingPermissions: 'Member.Read.Hidden'[] = [];
    const { list, server } = await connect(startEntra(population, { missingPermissions }), noLink);
    expect(await list()).toMatchObject({ groups: [{ users: ['user-0'] }], warnings: [] });

    missingPermissions.push('Member.Read.Hidden');
    expect((await list()).warnings).toEqual([expect.stringContaining('Member.Read.Hidden')]);

    const refusal = graphError(403, 'Authorization_RequestDenied');
    server.intercept = ({ url }) => (url.pathname.endsWith('/members') ? refusal : undefined);
    await expect(list()).rejects.toThrow('Member.Read.Hidden');
  });

  it('fails on a mapped app that the tenant does not have', async () => {
    const { list } = await connect(startEntra(tenant), { systems: { [`app:${TENANT}`]: 'Shop' } });
    await expect(list()).rejects.toThrow(`The tenant has no app:${TENANT}`);
  });

  it('warns if no user shows the link attribute', async () => {
    const link = { provider: 'employeeId', directory: 'employeeNumber' };
    const { list } = await connect(startEntra(tenant), { link });
    expect((await list()).warnings?.[0]).toContain('no user has a value in employeeId');
  });

  it('needs no right to read applications unless one is mapped', async () => {
    const { list } = await connect(
      startEntra(tenant, { missingPermissions: ['Application.Read.All'] }),
      { systems: {} },
    );
    expect(ids((await list()).users)).toEqual(ids(generateUsers(5)));
  });
});
