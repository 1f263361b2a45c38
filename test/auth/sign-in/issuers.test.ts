import { afterAll, describe, expect, test } from 'vitest';
import { byName } from '../../../src/model/node-ref.ts';
import { clientFor } from '../../support/client.ts';
import { startOidc } from '../../support/oidc.ts';
import { startWithProvider } from '../../support/provider-gateway.ts';
import { startEntra } from '../../support/providers/fake-entra.ts';
import { startKeycloak } from '../../support/providers/fake-keycloak.ts';
import { smallDirectory } from '../../support/small-directory.ts';
import { refused, signInWith } from './set-up.ts';
import {
  API,
  AUTHENTIK,
  DEX,
  ENTRA,
  KEYCLOAK,
  withClaims,
  ZITADEL,
  type VendorToken,
} from './vendor-tokens.ts';

const oidc = await startOidc({ audience: API });
afterAll(oidc.stop);

const SETTINGS = { ...oidc.settings, AUTH_OIDC_USER_CLAIM: 'ldap_name' };
const ALICE = { user: byName('alice') };
const sign = ({ claims, header }: VendorToken) => oidc.sign(claims, header);
const asAlice = (token: VendorToken) => withClaims(token, { ldap_name: 'alice' });

const plain = signInWith(SETTINGS);
const trusting = signInWith({ ...SETTINGS, AUTH_OIDC_TRUST_AUDIENCE: true });

test.each([
  ['Keycloak', KEYCLOAK.access],
  ['Entra, version 1', ENTRA.v1],
  ['Entra, version 2', ENTRA.v2],
  ['Zitadel', ZITADEL.access],
])('an access token of %s signs in, if its client is accepted', async (_, vendorToken) => {
  const token = await sign(asAlice(vendorToken));
  const accepting = (clients: string) =>
    signInWith({ ...SETTINGS, AUTH_OIDC_ACCEPTED_CLIENTS: clients }).identify(token);
  expect(await plain.identify(token)).toMatchObject(ALICE);
  expect(await accepting('web')).toMatchObject(ALICE);
  await expect(accepting('shop')).rejects.toMatchObject(refused('client is not in'));
});

test('a JWT needs an audience, even if its client is accepted', async () => {
  const { identify } = signInWith({ ...SETTINGS, AUTH_OIDC_ACCEPTED_CLIENTS: 'web' });
  const token = await sign(withClaims(asAlice(KEYCLOAK.access), { aud: undefined }));
  await expect(identify(token)).rejects.toMatchObject(refused('"aud"'));
});

test("Zitadel's ID token is refused, although it has the audience and a client id", async () => {
  const token = await sign(asAlice(ZITADEL.id));
  await expect(plain.identify(token)).rejects.toMatchObject(refused('ID token'));
});

describe('AUTH_OIDC_TRUST_AUDIENCE', () => {
  test.each([
    ['Dex', DEX.forGateway],
    ['authentik', AUTHENTIK.access],
  ])('is needed for an access token of %s', async (_, vendorToken) => {
    const token = await sign(asAlice(vendorToken));
    await expect(plain.identify(token)).rejects.toMatchObject(refused('ID token'));
    expect(await trusting.identify(token)).toMatchObject(ALICE);
  });

  test.each([
    ["Keycloak's ID token", KEYCLOAK.id],
    ["Entra's ID token", ENTRA.id],
    ["authentik's ID token", AUTHENTIK.id],
    ["authentik's token for its own client", AUTHENTIK.forOwnClient],
    ["Dex's token for its own client", DEX.forOwnClient],
    ['a logout token', withClaims(AUTHENTIK.access, { events: {} })],
  ])('does not admit %s', async (_, vendorToken) => {
    const token = await sign(asAlice(vendorToken));
    await expect(trusting.identify(token)).rejects.toMatchObject(refused('ID token'));
  });
});

describe('a token that names no directory user', () => {
  async function start(startProvider: typeof startEntra | typeof startKeycloak) {
    const users = [
      { id: 'local', username: 'lucy' },
      { id: 'gone', username: 'gone', active: false },
      { id: 'job', username: 'nightly', service: true },
    ];
    const ldif = smallDirectory({ users: ['alice'] });
    const gateway = await startWithProvider(startProvider, { users }, ldif, {
      provider: { issuer: oidc.issuer },
      settings: SETTINGS,
    });
    async function nameOf(token: VendorToken, claims: object = {}) {
      const client = clientFor(gateway.url, await sign(withClaims(token, claims)));
      const answer = await client.send('{ me { name } }');
      return answer.data?.me.name ?? answer.status;
    }
    return { ...gateway, nameOf };
  }

  test("signs in Keycloak's own user, if that user is active", async () => {
    await using gateway = await start(startKeycloak);
    const nameOf = (claims: object) => gateway.nameOf(KEYCLOAK.access, claims);
    expect(await nameOf({ sub: 'local' })).toBe('lucy');
    expect(await nameOf({ sub: 'gone' })).toBe(401);
    expect(await nameOf({ sub: 'alice' })).toBe(401);
    expect(await nameOf({ sub: 'local', ldap_name: ['alice'] })).toBe(401);
    expect(await nameOf({ sub: 'local', azp: 'local' })).toBe(401);
  });

  test("signs in Entra's service principal, and never a user that its claims name", async () => {
    await using gateway = await start(startEntra);
    expect(await gateway.nameOf(ENTRA.app)).toBe('nightly');
    expect(await gateway.nameOf(asAlice(ENTRA.app))).toBe('nightly');
    expect(await gateway.nameOf(ENTRA.appWithoutIdtyp)).toBe(401);
  });

  test('is refused if no provider has its issuer', async () => {
    const [user, app] = [await sign(KEYCLOAK.access), await sign(asAlice(ENTRA.app))];
    await expect(plain.identify(user)).rejects.toMatchObject(refused('"ldap_name"'));
    await expect(plain.identify(app)).rejects.toMatchObject(refused('identifies an application'));
  });
});
