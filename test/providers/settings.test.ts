import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { readProviderSettings } from '../../src/config/provider-settings.ts';
import { SettingSource } from '../../src/config/setting-source.ts';
import { TENANT } from '../support/providers/fake-entra.ts';
import { parseProviderOptions } from './connect.ts';

// These tests only read settings. They create no provider, so no URL below is contacted.
const scim = { name: 'hr', type: 'scim', url: 'https://hr.test/scim/', token: 'hunter2' };
const client = { clientId: 'gateway', clientSecret: 'hunter2' };
const entra = { name: 'corp', type: 'entra', tenant: TENANT, ...client };
const zitadel = { name: 'z', type: 'zitadel', url: 'https://z.test', organization: '1' };
const keycloak = { name: 'sso', type: 'keycloak', url: 'https://k.test', realm: 'r', ...client };
const read = (PROVIDERS: unknown) => readProviderSettings(new SettingSource({ PROVIDERS }));

describe('PROVIDERS', () => {
  it('is empty by default', () => {
    expect(read(undefined)).toEqual([]);
  });

  it('needs only a name, a type, a URL and a token for SCIM', () => {
    expect(parseProviderOptions(scim)).toMatchObject({
      url: 'https://hr.test/scim',
      credential: { kind: 'token', token: 'hunter2' },
      refreshInterval: 300_000,
      maxAge: 900_000,
      maxStale: 3_600_000,
      limits: { timeout: 30_000, retries: 5, concurrency: 4 },
    });
  });

  it("knows Entra's public cloud", () => {
    const login = `https://login.microsoftonline.com/${TENANT}`;
    expect(parseProviderOptions(entra)).toMatchObject({
      url: 'https://graph.microsoft.com/v1.0',
      issuer: `${login}/v2.0`,
      credential: {
        tokenUrl: `${login}/oauth2/v2.0/token`,
        scope: 'https://graph.microsoft.com/.default',
      },
    });
  });

  it('reads durations as seconds or with a unit', () => {
    expect(parseProviderOptions({ ...scim, refreshInterval: 10, maxStale: '2h' })).toMatchObject({
      refreshInterval: 10_000,
      maxAge: 30_000,
      maxStale: 7_200_000,
    });
  });

  it.each([[{ caring: { tier: [1, null] } }], ['text'], [null], [false]])(
    'keeps the descriptor %j',
    (descriptor) => {
      expect(parseProviderOptions({ ...scim, descriptor }).descriptor).toEqual(descriptor);
    },
  );

  it.each(['http://localhost:1', 'http://127.0.0.2:1', 'http://[::1]:1'])('allows %s', (url) => {
    expect(parseProviderOptions({ ...scim, url }).url).toBe(url);
  });

  it('reads a secret from a file, without its line break', () => {
    const folder = mkdtempSync(join(tmpdir(), 'provider-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const tokenFile = join(folder, 'token');
    const fromFile = () => parseProviderOptions({ ...scim, token: undefined, tokenFile });
    expect(fromFile).toThrow('PROVIDERS[0].tokenFile: cannot read the file');
    writeFileSync(tokenFile, '\n');
    expect(fromFile).toThrow('the file is empty');
    writeFileSync(tokenFile, 'from-file\r\n');
    expect(fromFile().credential).toEqual({ kind: 'token', token: 'from-file' });
  });

  it.each([
    ['tokenFile', { ...scim, token: undefined }],
    ['clientSecretFile', { ...entra, clientSecret: undefined }],
    ['keyFile', zitadel],
  ])('refuses a %s whose encoding is uncertain, naming the line', (field, item) => {
    const folder = mkdtempSync(join(tmpdir(), 'provider-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const path = join(folder, 'secret');
    writeFileSync(path, Buffer.from('s\u00e9cret', 'latin1'));
    expect(() => parseProviderOptions({ ...item, [field]: path })).toThrow(
      `${path}, line 1: the secret in PROVIDERS[0].`,
    );
  });

  it('refuses names that differ only in case', () => {
    expect(() => read([scim, { ...scim, name: 'HR' }])).toThrow(
      'PROVIDERS[1].name: "HR" is used twice',
    );
  });

  it.each([
    [{ ...scim, type: 'okta' }, '.type: '],
    [{ ...scim, realm: 'acme' }, ': Unrecognized key: "realm"'],
    [{ ...scim, name: 'hr,ou=Users' }, '.name: expected a letter'],
    [{ ...scim, name: 'LDAP' }, '.name: is the name of another source'],
    [{ ...scim, url: 'hr.test' }, '.url: expected an https URL'],
    [{ ...scim, url: 'http://hr.test' }, '.url: must use https'],
    [{ ...scim, url: 'http://127.0.0.1.hr.test' }, '.url: must use https'],
    [{ ...scim, url: 'https://me:hunter2@hr.test' }, '.url: takes no user'],
    [{ ...scim, token: 'hunter2\nx' }, '.token: expected printable ASCII'],
    [{ ...scim, tokenFile: 'token.txt' }, '.tokenFile: set either it or token'],
    [{ ...scim, ...client }, ': needs exactly one of token or clientId'],
    [{ ...scim, ...client, token: undefined }, '.tokenUrl: is required'],
    [{ ...scim, maxAge: 'soon' }, '.maxAge: expected a duration'],
    [{ ...scim, maxAge: '1h', maxStale: '5m' }, '.maxStale: must not be less than maxAge'],
    [{ ...scim, systems: { realm: 'Shop' } }, '.systems.realm: expected roles or entitlements'],
    [
      { ...scim, claims: { roles: { roles: 'r' } } },
      '.claims.roles: roles is not a key of systems',
    ],
    [{ ...scim, link: { provider: 'id', directory: 'uid)(cn' } }, '.link.directory: expected dn'],
    [{ ...entra, tenant: 'common' }, ".tenant: expected the tenant's id"],
    [{ ...entra, loginUrl: 'http://login.test' }, '.loginUrl: must use https'],
    [{ ...entra, clientSecret: undefined }, '.clientSecret: is required'],
    [{ ...entra, limits: { pageSize: 1000 } }, '.limits.pageSize: '],
    [zitadel, ': needs exactly one of token, key or clientId'],
    [{ ...zitadel, organization: 1 }, '.organization: expected an id, in quotes'],
    [{ ...zitadel, key: 'hunter2' }, ".key: expected a service account's JSON key file"],
  ])('refuses bad item %#, naming the key and no secret', (item, message) => {
    expect(() => parseProviderOptions(item)).toThrow(`PROVIDERS[0]${message}`);
    expect(() => parseProviderOptions(item)).not.toThrow('hunter2');
  });

  it('accepts the examples in the manual', () => {
    const docs = new URL('../../docs/', import.meta.url);
    const pages = readdirSync(new URL('providers', docs)).map((name) => `providers/${name}`);
    const manual = ['providers.md', ...pages]
      .map((page) => readFileSync(new URL(page, docs), 'utf8'))
      .join('');
    const examples = [...manual.matchAll(/```json\n(.*?)```/gs)].flatMap(([, json]) =>
      JSON.parse(json!.replace(/"(token|clientSecret)File"/g, '"$1"')),
    );
    const types = examples.map((example) => parseProviderOptions(example).type);
    expect(new Set(types)).toEqual(new Set(['entra', 'keycloak', 'scim', 'zitadel']));
  });
});

describe('the trust in a link', () => {
  const providers = { keycloak, entra, scim, zitadel: { ...zitadel, token: 'hunter2' } };

  function readLink(type: keyof typeof providers, provider: string, trusted?: boolean) {
    const warnings: string[] = [];
    const PROVIDERS = [{ ...providers[type], link: { provider, directory: 'uid', trusted } }];
    const source = new SettingSource({ PROVIDERS }, (warning) => warnings.push(warning));
    return { trusted: readProviderSettings(source)[0]!.link!.trusted, warnings };
  }

  it.each([
    ['keycloak', 'attributes.LDAP_ID'],
    ['keycloak', 'attributes.LDAP_ENTRY_DN'],
    ['entra', 'onPremisesImmutableId'],
    ['entra', 'employeeId'],
    ['zitadel', 'userId'],
    ['scim', 'EXTERNALID'],
  ] as const)('is given to %s by %s, unless it is turned off', (type, path) => {
    expect(readLink(type, path)).toEqual({ trusted: true, warnings: [] });
    expect(readLink(type, path, false).trusted).toBe(false);
  });

  it.each([
    ['keycloak', 'email'],
    ['keycloak', 'username'],
    ['keycloak', 'attributes.employeeNumber'],
    ['keycloak', 'attributes.LDAP_ID_OLD'],
    ['entra', 'mobilePhone'],
    ['entra', 'mail'],
    ['zitadel', 'username'],
    ['zitadel', 'human.email.email'],
    ['scim', 'emails.value'],
  ] as const)('is not given to %s by %s, unless it is turned on', (type, path) => {
    expect(readLink(type, path)).toEqual({
      trusted: false,
      warnings: [expect.stringContaining('no admin rights unless you set link.trusted')],
    });
    expect(readLink(type, path, true)).toEqual({ trusted: true, warnings: [] });
  });

  it.each(['links.ldap', 'metadata.dn'])("always draws a warning for Zitadel's %s", (path) => {
    expect(readLink('zitadel', path)).toEqual({
      trusted: false,
      warnings: [expect.stringContaining('their own')],
    });
    expect(readLink('zitadel', path, true).warnings).toEqual([
      expect.stringContaining("they also get that user's admin rights"),
    ]);
  });
});
