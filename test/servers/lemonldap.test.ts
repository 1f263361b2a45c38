import { afterAll, describe, expect, it } from 'vitest';
import { byName } from '../../src/model/node-ref.ts';
import { refused, signInWith } from '../auth/sign-in/set-up.ts';
import { passTime } from '../support/clock.ts';
import { clientFor } from '../support/client.ts';
import { startOn } from '../support/gateway.ts';
import { DEMO_USER, secretOf, startLemonLdap } from '../support/lemonldap.ts';
import { smallDirectory } from '../support/small-directory.ts';

const JWT = { AccessTokenJWT: 1, AdditionalAudiences: 'authz-graph' };
const ODD_SECRET = 'a+secret/in=base64';
const USER = { user: byName(DEMO_USER) };

const portal = await startLemonLdap({
  gateway: {},
  'odd-secret': { ClientSecret: ODD_SECRET },
  opaque: { RefreshToken: 1 },
  jwt: JWT,
  'other-opaque': {},
  'other-jwt': { AccessTokenJWT: 1 },
  // These clients have the names of users.
  rtyler: { AllowClientCredentialsGrant: 1 },
  msmith: { AllowClientCredentialsGrant: 1, ...JWT },
});
afterAll(portal.stop);

const JWT_SETTINGS = { AUTH_OIDC_ISSUER: portal.issuer, AUTH_OIDC_AUDIENCE: 'authz-graph' };
const OPAQUE_SETTINGS = {
  AUTH_OIDC_ISSUER: portal.issuer,
  AUTH_OIDC_ACCEPTED_CLIENTS: 'opaque rtyler',
  AUTH_OIDC_INTROSPECTION_CLIENT_ID: 'gateway',
  AUTH_OIDC_INTROSPECTION_SECRET: secretOf('gateway'),
};

describe.each([
  { format: 'opaque', settings: OPAQUE_SETTINGS, service: 'rtyler', refusal: 'client is not in' },
  { format: 'jwt', settings: JWT_SETTINGS, service: 'msmith', refusal: '"aud"' },
])('an access token in $format form', ({ format, settings, service, refusal }) => {
  const { identify } = signInWith(settings);

  it('signs its user in to the gateway', async () => {
    const ldif = smallDirectory({ users: [DEMO_USER] });
    await using gateway = await startOn('embedded', ldif, { settings });
    const { access_token } = await portal.logIn(format);
    expect(access_token.split('.')).toHaveLength(format === 'jwt' ? 3 : 1);
    const answer = await clientFor(gateway.url, access_token).data('{ me { name } }');
    expect(answer).toEqual({ me: { name: DEMO_USER } });
  });

  it('is refused if it was issued for another application', async () => {
    const { access_token } = await portal.logIn(`other-${format}`);
    await expect(identify(access_token)).rejects.toMatchObject(refused(refusal));
  });

  it('does not make a client the user of the same name', async () => {
    const token = await portal.clientToken(service);
    await expect(identify(token)).rejects.toMatchObject(refused('identifies a client'));
  });
});

it('refuses an ID token, which has the same audiences, and a refresh token', async () => {
  const { id_token } = await portal.logIn('jwt');
  const { refresh_token } = await portal.logIn('opaque');
  const [signed, opaque] = [signInWith(JWT_SETTINGS), signInWith(OPAQUE_SETTINGS)];
  await expect(signed.identify(id_token)).rejects.toMatchObject(refused('ID token'));
  await expect(opaque.identify(refresh_token)).rejects.toMatchObject(refused('not valid'));
});

it('names the setting that an opaque token needs', async () => {
  const settings = { ...OPAQUE_SETTINGS, ...JWT_SETTINGS, AUTH_OIDC_ACCEPTED_CLIENTS: '' };
  const identity = signInWith(settings).identify((await portal.logIn('opaque')).access_token);
  await expect(identity).rejects.toMatchObject(refused('must be in AUTH_OIDC_ACCEPTED_CLIENTS'));
});

it('refuses an opaque token 30 seconds after its user logs out', async () => {
  const { identify } = signInWith(OPAQUE_SETTINGS);
  const { access_token, logOut } = await portal.logIn('opaque');
  expect(await identify(access_token)).toMatchObject(USER);
  await logOut();
  passTime(0.5);
  await expect(identify(access_token)).rejects.toMatchObject(refused('not valid'));
});

it('says in the log that the portal may not read a secret with special characters', async () => {
  const { identify, logged } = signInWith({
    ...OPAQUE_SETTINGS,
    AUTH_OIDC_INTROSPECTION_CLIENT_ID: 'odd-secret',
    AUTH_OIDC_INTROSPECTION_SECRET: ODD_SECRET,
  });
  const identity = identify((await portal.logIn('opaque')).access_token);
  await expect(identity).rejects.toMatchObject({ code: 'DIRECTORY_UNAVAILABLE' });
  expect(logged()).toContain('only letters, digits');
});

it('accepts a new signing key at once, although the key has no id', async () => {
  const { identify } = signInWith(JWT_SETTINGS);
  const [first, second] = [await portal.logIn('jwt'), await portal.logIn('jwt')];
  await identify(first.access_token);
  await portal.restartWithNewKey();
  expect(await identify((await portal.logIn('jwt')).access_token)).toMatchObject(USER);
  await expect(identify(second.access_token)).rejects.toMatchObject(refused('not valid'));
});
