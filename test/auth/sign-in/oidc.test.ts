import type { ServerResponse } from 'node:http';
import { SignJWT, UnsecuredJWT, decodeJwt } from 'jose';
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest';
import { byDn, byId, byName } from '../../../src/model/node-ref.ts';
import { startOidc } from '../../support/oidc.ts';
import { passTime } from '../../support/clock.ts';
import { LOGIN, refused, signInWith } from './set-up.ts';

const DISCOVERY = '/.well-known/openid-configuration';
const INTROSPECTION = '/token/introspection';
const ALICE = { user: byName('alice') };
const OUTAGE = { code: 'DIRECTORY_UNAVAILABLE' };

const oidc = await startOidc();
afterEach(() => oidc.overrides.clear());
afterAll(oidc.stop);

const setUp = (settings: object = {}) => signInWith({ ...oidc.settings, ...settings });
const opaque = () => oidc.token('alice', { format: 'opaque' });
const inMinutes = (minutes: number) => Math.floor(Date.now() / 1000) + minutes * 60;
const json = (body: unknown) => (response: ServerResponse) => response.end(JSON.stringify(body));
const skipPauseBetweenFetches = () => passTime(0.1);
const down = (response: ServerResponse) => response.writeHead(503).end();

describe.each(['jwt', 'opaque'] as const)('an access token in %s form', (format) => {
  test('identifies its user, keeps its claims, and is cached after the first use', async () => {
    const signIn = setUp();
    const claims = { realm_access: { roles: ['reader'] }, _claim_names: { groups: 'src1' } };
    const token = await oidc.token('alice', { format, claims });
    const identity = await signIn.identify(token);
    expect(identity).toMatchObject({ ...ALICE, claims, credential: { way: 'oidc' } });
    expect(identity.expiresAt).toBe(Number(identity.claims?.exp) * 1000);
    expect(JSON.stringify(identity)).not.toContain(token);
    expect(signIn.authenticateToken(token)).toBe(identity);
  });

  test('is refused after its expiry, even if it was verified before', async () => {
    const { identify } = setUp();
    const token = await oidc.token('alice', { format, lifetime: 15 });
    await identify(token);
    passTime(0.25);
    await expect(identify(token)).rejects.toMatchObject(refused());
  });

  test('is refused if meant for another audience', async () => {
    const token = await oidc.token('alice', { format, audience: 'shop' });
    await expect(setUp().identify(token)).rejects.toMatchObject(refused('"aud"'));
  });

  test('is not reported as invalid during an outage, and works after it', async () => {
    oidc.overrides.set('*', down);
    const { identify, logged } = setUp();
    const token = await oidc.token('alice', { format });
    await expect(identify(token)).rejects.toMatchObject(OUTAGE);
    expect(logged()).toContain('HTTP status 503');
    oidc.overrides.clear();
    expect(await identify(token)).toMatchObject(ALICE);
  });
});

describe('a JWT', () => {
  test.each([
    [{ iss: 'https://other.example' }, '"iss"'],
    [{ aud: undefined }, '"aud"'],
    [{ exp: undefined }, '"exp"'],
    [{ exp: inMinutes(-1) }, 'expired'],
    [{ nbf: inMinutes(30) }, '"nbf"'],
    [{ sub: undefined }, '"sub"'],
    [{ cnf: { jkt: 'thumbprint' } }, 'bound to a key'],
    [{ client_id: 'alice' }, 'identifies a client'],
  ])('with %o is refused', async (claims, message) => {
    const token = await oidc.sign({ sub: 'alice', ...claims });
    await expect(setUp().identify(token)).rejects.toMatchObject(refused(message));
  });

  test('needs a valid signature by an allowed algorithm', async () => {
    const token = await oidc.token('alice');
    const claims = decodeJwt(token);
    const altered = token.split('.').with(1, (await oidc.token('bob')).split('.')[1]);
    const shared = new SignJWT(claims).setProtectedHeader({ alg: 'HS256' });
    const { identify } = setUp();
    await identify(token);
    skipPauseBetweenFetches();
    await expect(identify(altered.join('.'))).rejects.toMatchObject(refused('not valid'));
    for (const other of [new UnsecuredJWT(claims).encode(), await shared.sign(Buffer.alloc(32))]) {
      await expect(identify(other)).rejects.toMatchObject(refused('algorithm'));
    }
    const strict = setUp({ AUTH_OIDC_ALGORITHMS: 'ES256' });
    await expect(strict.identify(token)).rejects.toMatchObject(refused('algorithm'));
  });

  test.each([{ typ: 'Bearer', nonce: 'n' }, { scp: 'read' }, { client_id: 'web' }])(
    'of no special type is an access token by %j',
    async (claims) => {
      const token = await oidc.sign({ sub: 'alice', ...claims }, { typ: 'JWT' });
      expect(await setUp().identify(token)).toMatchObject(ALICE);
    },
  );

  test.each([
    ['JWT', {}],
    ['JWT', { typ: 'ID', scope: 'openid' }],
    ['JWT', { token_use: 'id' }],
    ['JWT', { client_id: 'web', at_hash: 'h' }],
    ['logout+jwt', { client_id: 'web' }],
  ])('of type %s with %j is not an access token', async (typ, claims) => {
    const token = await oidc.sign({ sub: 'alice', ...claims }, { typ });
    await expect(setUp().identify(token)).rejects.toMatchObject(refused('ID token'));
  });
});

describe('the user claim', () => {
  async function identifyBy(claim: string, match: string, claims: Record<string, unknown>) {
    const { identify } = setUp({ AUTH_OIDC_USER_CLAIM: claim, AUTH_OIDC_USER_MATCH: match });
    return identify(await oidc.token('someone', { claims }));
  }

  test.each([
    ['name', 'uid=alice,dc=example', byName('uid=alice,dc=example')],
    ['id', 'a1', byId('a1')],
    ['dn', 'uid=alice,dc=example', byDn('uid=alice,dc=example')],
  ])('is read as a %s when the setting says so', async (match, ldap, user) => {
    expect(await identifyBy('ldap', match, { ldap })).toMatchObject({ user });
  });

  test.each([[undefined], [''], [7], [['uid=a']], ['no DN']])('%j names nobody', async (ldap) => {
    await expect(identifyBy('ldap', 'dn', { ldap })).rejects.toMatchObject(refused('"ldap"'));
  });

  test('may be an email address only if that is verified', async () => {
    const withEmail = (email_verified: unknown) =>
      identifyBy('email', 'name', { email: 'a@example.com', email_verified });
    expect(await withEmail(true)).toMatchObject({ user: byName('a@example.com') });
    for (const flag of [false, 'false', undefined]) {
      await expect(withEmail(flag)).rejects.toMatchObject(refused('not verified'));
    }
  });

  test("is refused if it repeats a client's own subject", async () => {
    const { identify } = setUp({ AUTH_OIDC_USER_CLAIM: 'uid' });
    const token = await oidc.sign({ sub: 'alice', uid: 'alice', client_id: 'alice' });
    await expect(identify(token)).rejects.toMatchObject(refused('identifies a client'));
  });

  test('causes a warning if users can commonly edit it', () => {
    expect(setUp().logged()).toBe('');
    expect(setUp({ AUTH_OIDC_USER_CLAIM: 'preferred_username' }).logged()).toContain('any user');
    expect(setUp({ AUTH_OIDC_USER_CLAIM: 'upn' }).logged()).toContain('another person');
  });
});

describe('signing keys', () => {
  test('a new key works at once, and a withdrawn one for ten minutes at most', async () => {
    const { identify } = setUp();
    const old = await oidc.token('alice');
    await identify(old);
    oidc.rotateKeys({ withdraw: true });
    expect(await identify(await oidc.token('alice'))).toMatchObject(ALICE);
    passTime(10);
    await expect(identify(old)).rejects.toMatchObject(refused());
  });

  test('a new key without an id works at once, beside the old key', async () => {
    const { identify } = setUp();
    const sign = (sub: string) => oidc.sign({ sub }, { kid: undefined });
    const [first, second] = [await sign('bob'), await sign('alice')];
    await identify(first);
    oidc.rotateKeys();
    skipPauseBetweenFetches();
    expect(await identify(await sign('alice'))).toMatchObject(ALICE);
    expect(await identify(second)).toMatchObject(ALICE);
    skipPauseBetweenFetches();
    const altered = first.split('.').with(1, second.split('.')[1]).join('.');
    await expect(identify(altered)).rejects.toMatchObject(refused('not valid'));
  });

  test('many tokens with unknown keys share one look-up', async () => {
    const { identify } = setUp();
    await identify(await oidc.token('alice'));
    const before = oidc.requestsTo('/jwks');
    const tokens = await Promise.all([...'abcdefgh'].map((kid) => oidc.sign({}, { kid })));
    const errors = await Promise.all(tokens.map((token) => identify(token).catch((e) => e.code)));
    expect(new Set(errors)).toEqual(new Set(['UNAUTHENTICATED']));
    expect(oidc.requestsTo('/jwks')).toBe(before + 1);
  });

  test('cached keys work during a short outage, but not during a long outage', async () => {
    const { identify } = setUp();
    await identify(await oidc.token('bob'));
    oidc.overrides.set('*', down);
    passTime(9);
    const token = await oidc.token('alice');
    expect(await identify(token)).toMatchObject(ALICE);
    passTime(1);
    await expect(identify(token)).rejects.toMatchObject(OUTAGE);
  });

  test.each([
    [DISCOVERY, { issuer: 'https://other.example' }, 'differs from AUTH_OIDC_ISSUER'],
    [DISCOVERY, { issuer: oidc.issuer }, 'jwks_uri: missing'],
    [DISCOVERY, { issuer: oidc.issuer, jwks_uri: 'data:,{}' }, 'jwks_uri: must be https'],
    ['/jwks', { keys: 'none' }, 'keys: '],
    ['/jwks', { keys: [], padding: ' '.repeat(1e6) }, 'longer than'],
  ])('an unusable answer from %s is an outage, with its cause (%#)', async (path, body, cause) => {
    oidc.overrides.set(path, json(body));
    const { identify, logged } = setUp();
    await expect(identify(await oidc.token('alice'))).rejects.toMatchObject(OUTAGE);
    expect(logged()).toContain(cause);
  });
});

describe('introspection', () => {
  test('is asked once for many requests, and notices a revocation in 30 seconds', async () => {
    const { identify } = setUp();
    const token = await opaque();
    const before = oidc.requestsTo(INTROSPECTION);
    await Promise.all([identify(token), identify(token), identify(token)]);
    await oidc.revoke(token);
    passTime(0.5);
    // Setting the date back does not keep the last answer for longer.
    vi.setSystemTime(Date.now() - 3_600_000);
    await expect(identify(token)).rejects.toMatchObject(refused());
    await expect(identify(token)).rejects.toMatchObject(refused());
    expect(oidc.requestsTo(INTROSPECTION)).toBe(before + 2);
  });

  test('never sees a static token, a login token, a JWT or a short word', async () => {
    const token = 'a-static-token-of-good-length';
    const { identify } = setUp({ ...LOGIN, AUTH_TOKENS: [{ token, user: 'alice' }] });
    const before = oidc.requestsTo(INTROSPECTION);
    expect(await identify(token)).toMatchObject(ALICE);
    for (const bad of ['typo', `agl_${'x'.repeat(40)}`, await oidc.sign({ exp: 1 })]) {
      await expect(identify(bad)).rejects.toMatchObject(refused());
    }
    expect(oidc.requestsTo(INTROSPECTION)).toBe(before);
  });

  test('is off without a client', async () => {
    const off = { AUTH_OIDC_INTROSPECTION_CLIENT_ID: '', AUTH_OIDC_INTROSPECTION_SECRET: '' };
    await expect(setUp(off).identify(await opaque())).rejects.toMatchObject(refused());
  });

  test.each([
    [{ active: false }, 'not valid'],
    [{ aud: undefined }, '"aud"'],
    [{ exp: undefined }, '"exp"'],
    [{ exp: inMinutes(-1) }, 'expired'],
    [{ nbf: inMinutes(30) }, '"nbf"'],
    [{ iss: 'https://other.example' }, '"iss"'],
    [{ token_use: 'refresh_token' }, 'not a bearer access token'],
  ])('refuses an answer with %o', async (change, message) => {
    const good = { active: true, sub: 'alice', aud: oidc.audience, exp: inMinutes(5) };
    oidc.overrides.set(INTROSPECTION, json({ ...good, ...change }));
    await expect(setUp().identify(await opaque())).rejects.toMatchObject(refused(message));
  });

  test('accepts an answer without an audience only for a listed client', async () => {
    const identifyBy = async (claims: object) => {
      const answer = { active: true, sub: 'alice', exp: inMinutes(5), ...claims };
      oidc.overrides.set(INTROSPECTION, json(answer));
      return setUp({ AUTH_OIDC_ACCEPTED_CLIENTS: 'web, cli' }).identify(await opaque());
    };
    expect(await identifyBy({ client_id: 'cli' })).toMatchObject(ALICE);
    expect(await identifyBy({ client_id: 'cli', aud: [] })).toMatchObject(ALICE);
    for (const claims of [{}, { client_id: 'shop' }, { client_id: 'shop', aud: oidc.audience }])
      await expect(identifyBy(claims)).rejects.toMatchObject(refused('client is not in'));
    const forShop = identifyBy({ client_id: 'web', aud: 'shop' });
    await expect(forShop).rejects.toMatchObject(refused('"aud"'));
  });

  test('reports a wrong client secret as an outage, and logs no secret', async () => {
    const { identify, logged } = setUp({ AUTH_OIDC_INTROSPECTION_SECRET: 'mistaken' });
    const token = await opaque();
    await expect(identify(token)).rejects.toMatchObject(OUTAGE);
    expect(logged()).toContain('HTTP status 401');
    expect(logged()).not.toMatch(new RegExp(`mistaken|${token}`));
  });

  test('follows no redirect', async () => {
    oidc.overrides.set(INTROSPECTION, (to) => to.writeHead(307, { location: '/moved' }).end());
    await expect(setUp().identify(await opaque())).rejects.toMatchObject(OUTAGE);
    expect(oidc.requestsTo('/moved')).toBe(0);
  });

  test('gives up on an answer that never ends', async () => {
    oidc.overrides.set(INTROSPECTION, (response) => response.write('{'));
    const { identify, logged } = setUp();
    await expect(identify(await opaque())).rejects.toMatchObject(OUTAGE);
    expect(logged()).toContain('timeout');
  });
});
