import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { hasSignInMethod } from '../../../src/auth/sign-in/create-sign-in.ts';
import { SettingSource } from '../../../src/config/setting-source.ts';
import type { SettingValues } from '../../../src/config/setting-values.ts';
import { readSignInSettings } from '../../../src/config/sign-in-settings.ts';
import { LOGIN, signInWith } from './set-up.ts';

const OIDC = { AUTH_OIDC_ISSUER: 'https://sso.example', AUTH_OIDC_AUDIENCE: 'api' };
const PROXY = { AUTH_PROXY_ADDRESSES: '10.0.0.0/8' };
const token = 'hush';
const sha256Hex = (text: string) => createHash('sha256').update(text).digest('hex');
const read = (values: SettingValues) => readSignInSettings(new SettingSource(values));

test('every sign-in method is off until it is set, and a single method is enough', () => {
  expect(hasSignInMethod(read({}))).toBe(false);
  expect(hasSignInMethod(read({ AUTH_TOKENS: '[]', AUTH_LOGIN_SECRET: 'unused' }))).toBe(false);
  for (const method of [OIDC, PROXY, LOGIN, { AUTH_TOKENS: [{ token, user: 'a' }] }]) {
    expect(hasSignInMethod(read(method))).toBe(true);
  }
});

test('a sign-in page learns the sign-in methods and nothing more', () => {
  expect(signInWith({ ...OIDC, ...LOGIN, AUTH_OIDC_CLIENT_ID: 'web' }).methods).toEqual({
    token: false,
    login: true,
    proxy: false,
    oidc: { issuer: 'https://sso.example', clientId: 'web', scopes: 'openid' },
  });
});

test.each([
  [[{ token, service: 'shop', system: ['Shop'] }], '[0]: expected an object with no keys but'],
  [[{ [token]: 'alice' }], '[0]: expected an object with no keys but'],
  [[{ token, service: 'shop', systems: null }], '[0].systems: '],
  [[{ token, service: 'shop', systems: 'Shop' }], '[0].systems: '],
  [[{ token, service: 'shop', access: 'write' }], '[0].access: '],
  [[{ token, user: 'a', systems: [] }], '[0]: access and systems limit a service'],
  [[{ token, user: 'a', access: 'read' }], '[0]: access and systems limit a service'],
  [[{ token, user: 'a', service: 'b' }], '[0]: takes either user or service'],
  [[{ token, sha256: sha256Hex('b'), user: 'a' }], '[0]: takes either token or sha256'],
  [[{ token }], '[0]: needs a user or a service'],
  [[{ user: 'a' }], '[0]: needs a token or a sha256'],
  [[{ token: '', user: 'a' }], '[0].token: must be printable ASCII'],
  [[{ token: `${token}\n`, user: 'a' }], '[0].token: must be printable ASCII'],
  [[{ sha256: token, user: 'a' }], '[0].sha256: expected 64 hexadecimal digits'],
  [[{ sha256: sha256Hex(''), user: 'a' }], '[0]: the token is empty'],
  [[{ token, user: 'uid=a,,' }], '[0].user: '],
  [
    [
      { token, user: 'a' },
      { sha256: sha256Hex(token), user: 'b' },
    ],
    '[1]: has the same token as AUTH_TOKENS[0]',
  ],
])('the tokens %j are refused, and the error does not show them', (tokens, message) => {
  expect(() => read({ AUTH_TOKENS: tokens })).toThrow(`AUTH_TOKENS${message}`);
  expect(() => read({ AUTH_TOKENS: tokens })).not.toThrow(token);
});

test.each([
  ['AUTH_OIDC_ISSUER', { AUTH_OIDC_AUDIENCE: 'api' }],
  ['AUTH_OIDC_ISSUER', { ...OIDC, AUTH_OIDC_ISSUER: 'http://sso.example' }],
  ['AUTH_OIDC_ISSUER', { ...OIDC, AUTH_OIDC_ISSUER: 'http://127.0.0.1.sso.example' }],
  ['AUTH_OIDC_ISSUER', { ...OIDC, AUTH_OIDC_ISSUER: 'https://a:b@sso.example' }],
  ['AUTH_OIDC_ISSUER', { ...OIDC, AUTH_OIDC_ISSUER: 'sso.example' }],
  ['AUTH_OIDC_AUDIENCE', { ...OIDC, AUTH_OIDC_AUDIENCE: '' }],
  ['AUTH_OIDC_AUDIENCE', { ...OIDC, AUTH_OIDC_AUDIENCE: '', AUTH_OIDC_ACCEPTED_CLIENTS: 'web' }],
  ['AUTH_OIDC_ACCEPTED_CLIENTS', { ...OIDC, AUTH_OIDC_ACCEPTED_CLIENTS: [] }],
  ['AUTH_OIDC_ALGORITHMS', { ...OIDC, AUTH_OIDC_ALGORITHMS: 'RS256,HS256' }],
  ['AUTH_OIDC_ALGORITHMS', { ...OIDC, AUTH_OIDC_ALGORITHMS: 'none' }],
  ['AUTH_OIDC_USER_MATCH', { ...OIDC, AUTH_OIDC_USER_MATCH: 'mail' }],
  ['AUTH_OIDC_INTROSPECTION_SECRET', { ...OIDC, AUTH_OIDC_INTROSPECTION_CLIENT_ID: 'a' }],
  ['AUTH_OIDC_INTROSPECTION_CLIENT_ID', { ...OIDC, AUTH_OIDC_INTROSPECTION_SECRET: 'a' }],
  ['AUTH_PROXY_ADDRESSES', { AUTH_PROXY_HEADER: 'Auth-User' }],
  ['AUTH_PROXY_ADDRESSES', { AUTH_PROXY_ADDRESSES: 'proxy.example' }],
  ['AUTH_PROXY_ADDRESSES', { AUTH_PROXY_ADDRESSES: '10.0.0.0/33' }],
  ['AUTH_PROXY_ADDRESSES', { AUTH_PROXY_ADDRESSES: '10.0.0.0/' }],
  ['AUTH_PROXY_ADDRESSES', { AUTH_PROXY_ADDRESSES: '0.0.0.0/0' }],
  ['AUTH_PROXY_HEADER', { ...PROXY, AUTH_PROXY_HEADER: 'Auth User' }],
  ['AUTH_PROXY_HEADER', { ...PROXY, AUTH_PROXY_HEADER: 'Authorization' }],
  ['AUTH_LOGIN_SECRET', { AUTH_LOGIN_ENABLED: true }],
  ['AUTH_LOGIN_SECRET', { ...LOGIN, AUTH_LOGIN_SECRET: 's'.repeat(31) }],
  ['AUTH_LOGIN_LIFETIME', { ...LOGIN, AUTH_LOGIN_LIFETIME: '2d' }],
])('%s is named in the error for %j', (key, values) => {
  expect(() => read(values)).toThrow(new RegExp(`^${key}: `));
});
