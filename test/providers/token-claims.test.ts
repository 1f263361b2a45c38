import { describe, expect, it } from 'vitest';
import { parseTokenClaims } from '../../src/providers/token-claims.ts';
import { APP_ID, TENANT } from '../support/providers/fake-entra.ts';
import { parseProviderOptions } from './connect.ts';

const common = {
  name: 'idp',
  url: 'http://127.0.0.1',
  issuer: 'idp',
  clientId: 'c',
  clientSecret: 's',
};

function claimsParser(settings: object, base: object) {
  const options = parseProviderOptions({ ...common, ...settings });
  return (claims: object) => parseTokenClaims(options, { iss: 'idp', ...base, ...claims });
}

describe('a Keycloak token', () => {
  const settings = {
    type: 'keycloak',
    realm: 'r',
    systems: { realm: 'Intranet', 'client:shop.eu': 'Shop' },
  };
  const read = claimsParser(settings, { sub: 'alice' });

  it('gives its groups and the roles of mapped scopes, each once and with its claim', () => {
    expect(
      read({
        groups: ['/staff', '/staff', 7, null],
        realm_access: { roles: ['member', 'member'] },
        resource_access: { 'shop.eu': { roles: ['Reader'] }, shop: { roles: ['Admin'] } },
      }),
    ).toEqual({
      subject: 'alice',
      subjectType: undefined,
      overage: false,
      groups: [{ value: '/staff', claim: 'groups' }],
      roles: [
        { system: 'Intranet', name: 'member', scope: 'realm', claim: 'realm_access.roles' },
        {
          system: 'Shop',
          name: 'Reader',
          scope: 'client:shop.eu',
          claim: 'resource_access.shop.eu.roles',
        },
      ],
    });
  });

  it('is ignored if it comes from another issuer', () => {
    expect(read({ iss: 'idp/' })).toBeUndefined();
  });

  it.each([[undefined], [''], [7], [['a', 'b']]])('is refused with the subject %j', (sub) => {
    expect(() => read({ sub })).toThrow(expect.objectContaining({ code: 'UNAUTHENTICATED' }));
  });

  it('is read by the claims that the settings name', () => {
    const claims = { subject: 'ext.id', groups: 'https://acme.test/teams', roles: { realm: 'r' } };
    const token = { ext: { id: 'a' }, 'https://acme.test/teams': '/x', r: ['boss'] };
    expect(claimsParser({ ...settings, claims }, {})(token)).toMatchObject({
      subject: 'a',
      groups: [{ value: '/x' }],
      roles: [{ system: 'Intranet', name: 'boss' }],
    });
  });
});

describe('an Entra token', () => {
  const systems = { [`app:${APP_ID}`]: 'Shop' };
  const read = claimsParser(
    { type: 'entra', loginUrl: common.url, tenant: TENANT.toUpperCase(), systems },
    { tid: TENANT, oid: 'alice', sub: 'pairwise', roles: ['Reader'] },
  );

  it('names its subject by oid', () => {
    expect(read({})?.subject).toBe('alice');
  });

  it('belongs to its tenant with the issuer of either token version', () => {
    const issuers = [
      `https://sts.windows.net/${TENANT}/`,
      `https://login.microsoftonline.com/${TENANT}/v2.0`,
    ];
    for (const issuer of [undefined, ...issuers]) {
      const parse = claimsParser({ type: 'entra', tenant: TENANT, issuer }, { tid: TENANT });
      for (const iss of issuers) expect(parse({ iss, oid: 'alice' })?.subject).toBe('alice');
      expect(parse({ iss: `https://sts.windows.net/${APP_ID}/`, oid: 'alice' })).toBeUndefined();
    }
  });

  it('has overage also when its users are read over SCIM', () => {
    const parse = claimsParser({ type: 'scim', tokenUrl: common.url }, { sub: 'alice' });
    expect(parse({ _claim_names: { groups: 'src1' } })?.overage).toBe(true);
  });

  it.each([undefined, APP_ID])('is refused with the tenant %s', (tid) => {
    expect(() => read({ tid })).toThrow('another tenant');
  });

  it.each([
    [APP_ID, 1],
    [`api://${APP_ID}`, 1],
    [`api://${APP_ID}/`, 1],
    ['another-app', 0],
    [undefined, 0],
  ])("for the audience %s gives %i of the app's roles", (aud, count) => {
    expect(read({ aud })?.roles).toHaveLength(count);
  });

  it.each([
    [{ _claim_names: { groups: 'src1' } }, true],
    [{ hasgroups: true }, true],
    [{ hasgroups: 'true' }, true],
    [{ hasgroups: false }, false],
    [{ _claim_names: { roles: 'src1' } }, false],
    [{}, false],
  ])('with %j has overage: %s', (claims, overage) => {
    expect(read(claims)?.overage).toBe(overage);
  });
});

describe('a Zitadel token', () => {
  const read = claimsParser(
    { type: 'zitadel', organization: '1', systems: { 'project:7': 'Shop' } },
    { sub: '9' },
  );
  const roles = {
    Reader: { 1: 'acme.test', 2: 'other.test' },
    Admin: { 2: 'other.test' },
    Odd: '1',
  };

  it.each([[roles], [[roles]]])('gives only the roles held in the organization', (value) => {
    expect(read({ 'urn:zitadel:iam:org:project:7:roles': value })?.roles).toMatchObject([
      { name: 'Reader' },
    ]);
  });

  it('gives no role that names no project or no organization', () => {
    const claims = {
      'urn:zitadel:iam:org:project:roles': roles,
      'urn:zitadel:iam:org:project:7:roles': ['Admin'],
    };
    expect(read(claims)?.roles).toEqual([]);
  });
});

it('ignores every token for a provider that has no issuer', () => {
  const read = claimsParser(
    { type: 'scim', tokenUrl: common.url, issuer: undefined },
    { sub: 'a' },
  );
  expect(read({ iss: undefined })).toBeUndefined();
});
