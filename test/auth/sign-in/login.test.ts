import { describe, expect, test, vi } from 'vitest';
import { GatewayError } from '../../../src/common/errors.ts';
import { DirectoryError } from '../../../src/directory/directory-error.ts';
import { Dn } from '../../../src/ldap-syntax/dn.ts';
import { byId } from '../../../src/model/node-ref.ts';
import { passTime } from '../../support/clock.ts';
import { LOGIN, refused, signInWith } from './set-up.ts';

const CLIENT_ADDRESS = '192.0.2.1';
const LIMITED = { code: 'LIMIT_EXCEEDED' };

function setUp(settings: object = {}) {
  const findUser = vi.fn(async (name: string) => {
    if (name === 'duplicate') throw new GatewayError('AMBIGUOUS_NAME', 'More than one.');
    const uid = name === 'alias' ? 'alice' : name;
    if (!['alice', 'bob', 'retired'].includes(uid)) return undefined;
    return { id: `id-${uid}`, dn: Dn.parse(`uid=${uid},dc=example`), active: uid !== 'retired' };
  });
  const verifyPassword = vi.fn(async (_: Dn, password: string) => password === 'right');
  const accounts = { findUser, verifyPassword };
  const signIn = signInWith({ ...LOGIN, AUTH_LOGIN_MAX_FAILURES: 2, ...settings }, accounts);
  const outcome = (name: string, password: string, address = CLIENT_ADDRESS) =>
    signIn.login(name, password, address).then(
      () => 'OK',
      (error) => error.code,
    );
  return { ...signIn, ...accounts, outcome };
}

test('a password does not count if another user has taken the DN before the bind', async () => {
  const { findUser, outcome } = setUp();
  const dn = Dn.parse('uid=alice,dc=example');
  findUser.mockResolvedValueOnce({ id: 'the-former-alice', dn, active: true });
  expect(await outcome('alice', 'right')).toBe('UNAUTHENTICATED');
});

describe('a login token', () => {
  test('identifies its user by id on every replica, and is cached after the first use', async () => {
    const { token, expiresAt } = await setUp().login('alice', 'right', CLIENT_ADDRESS);
    const replica = setUp();
    const identity = await replica.identify(token);
    expect(identity).toEqual({
      kind: 'user',
      user: byId('id-alice'),
      credential: { way: 'login', label: expect.stringMatching(/^[\da-f-]{36}$/) },
      expiresAt: expiresAt.getTime(),
    });
    expect(replica.authenticateToken(token)).toBe(identity);
  });

  test('expires after its lifetime, even if it was verified before', async () => {
    const { login, identify } = setUp();
    const { token } = await login('alice', 'right', CLIENT_ADDRESS);
    passTime(14);
    expect(await identify(token)).toMatchObject({ user: byId('id-alice') });
    passTime(1);
    await expect(identify(token)).rejects.toMatchObject(refused('expired'));
  });

  test('is refused when altered, under another secret, or once login is off', async () => {
    const { login, identify } = setUp();
    const { token } = await login('alice', 'right', CLIENT_ADDRESS);
    const bobTokenParts = (await login('bob', 'right', CLIENT_ADDRESS)).token.split('.');
    const attempts = [
      () => identify(token.split('.').with(1, bobTokenParts[1]).join('.')),
      () => setUp({ AUTH_LOGIN_SECRET: 'x'.repeat(32) }).identify(token),
      () => setUp({ AUTH_LOGIN_ENABLED: false }).identify(token),
    ];
    for (const attempt of attempts) await expect(attempt()).rejects.toMatchObject(refused());
  });
});

describe('a password', () => {
  test('is checked for a bind even while login is off', async () => {
    const { login, checkPassword } = setUp({ AUTH_LOGIN_ENABLED: false });
    await expect(login('alice', 'right', CLIENT_ADDRESS)).rejects.toMatchObject({
      code: 'FORBIDDEN',
      message: expect.stringContaining('AUTH_LOGIN_ENABLED'),
    });
    expect(await checkPassword('alice', 'right', CLIENT_ADDRESS)).toEqual({
      kind: 'user',
      user: byId('id-alice'),
      credential: { way: 'bind', label: CLIENT_ADDRESS },
    });
  });

  test.each(['', '\0', '\0right'])('%j never reaches the directory', async (password) => {
    const { outcome, findUser, verifyPassword } = setUp();
    expect(await outcome('alice', password)).toBe('UNAUTHENTICATED');
    expect(findUser).not.toHaveBeenCalled();
    expect(verifyPassword).not.toHaveBeenCalled();
  });

  test('gets the same error for a wrong guess and an unknown, ambiguous or inactive user', async () => {
    const { login, logged } = setUp();
    const errors = await Promise.all(
      Object.entries({ alice: 'guess', nobody: 'right', duplicate: 'right', retired: 'right' }).map(
        ([name, password]) => login(name, password, CLIENT_ADDRESS).catch((error) => error),
      ),
    );
    const wrong = new GatewayError('UNAUTHENTICATED', 'The username or the password is wrong.');
    expect(errors).toEqual([wrong, wrong, wrong, wrong]);
    expect(logged()).toContain(CLIENT_ADDRESS);
    expect(logged()).not.toMatch(/guess|right|nobody/);
  });

  test.each(['findUser', 'verifyPassword'] as const)(
    'is not reported as wrong, or counted as a failure, while %s is down',
    async (step) => {
      const signIn = setUp();
      for (let attempt = 0; attempt < 3; attempt++) {
        signIn[step].mockRejectedValueOnce(new DirectoryError('unreachable', 'down'));
        expect(await signIn.outcome('alice', 'right')).toBe('DIRECTORY_UNAVAILABLE');
      }
      expect(await signIn.outcome('alice', 'right')).toBe('OK');
    },
  );
});

describe('the rate limit', () => {
  test('lets no more parallel guesses through than serial ones', async () => {
    const { outcome, verifyPassword } = setUp();
    const guesses = Array.from({ length: 50 }, (_, n) => outcome('alice', 'guess', `10.0.0.${n}`));
    const outcomes = await Promise.all(guesses);
    expect(outcomes.filter((code) => code === 'LIMIT_EXCEEDED')).toHaveLength(48);
    expect(verifyPassword).toHaveBeenCalledTimes(2);
  });

  test('lets an application bind many connections at once with the right password', async () => {
    const { outcome } = setUp();
    const outcomes = await Promise.all(Array.from({ length: 50 }, () => outcome('alice', 'right')));
    expect(new Set(outcomes)).toEqual(new Set(['OK']));
  });

  test('blocks a user for five minutes, in binds too and under any name', async () => {
    const { outcome, checkPassword } = setUp();
    await Promise.all([outcome('alice', 'guess'), outcome('alice', 'guess')]);
    await expect(checkPassword('alice', 'right', CLIENT_ADDRESS)).rejects.toMatchObject(LIMITED);
    expect(await outcome('alias', 'right')).toBe('LIMIT_EXCEEDED');
    expect(await outcome('bob', 'right')).toBe('OK');
    passTime(5);
    expect(await outcome('alice', 'right')).toBe('OK');
  });

  test('blocks an unknown name in the same way, however it is spelled', async () => {
    const { outcome } = setUp();
    await Promise.all([outcome('Nobody', 'guess'), outcome(' ｎobody ', 'guess')]);
    expect(await outcome('nobody', 'guess')).toBe('LIMIT_EXCEEDED');
  });

  test('does not count a success, and does not reset the failures after it', async () => {
    const { outcome } = setUp();
    await outcome('alice', 'guess');
    for (let n = 0; n < 25; n++) expect(await outcome('alice', 'right')).toBe('OK');
    expect(await outcome('alice', 'guess')).toBe('UNAUTHENTICATED');
    expect(await outcome('alice', 'right')).toBe('LIMIT_EXCEEDED');
  });

  test.each([
    ['192.0.2.1', '::ffff:192.0.2.1', '::ffff:192.0.2.2'],
    ['2001:db8::1', '2001:DB8:0:0:5:6:7:8', '2001:db8:0:1::1'],
    ['fe80::1%eth0', 'fe80::2%eth0', '::1'],
  ])('treats %s and %s as one address, but not %s', async (address, same, other) => {
    const { outcome } = setUp();
    await Promise.all(Array.from({ length: 20 }, (_, n) => outcome(`user${n}`, 'guess', address)));
    expect(await outcome('bob', 'right', same)).toBe('LIMIT_EXCEEDED');
    expect(await outcome('bob', 'right', other)).toBe('OK');
  });
});
