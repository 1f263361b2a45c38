import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSchema, isEnumType, isExecutableDefinitionNode, parse, validate } from 'graphql';
import { describe, expect, it } from 'vitest';
import { knownSettings, readSettings } from '../../src/config/settings.ts';
import { buildLayout } from '../../src/directory/layout/build-layout.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const captured = (text: string, pattern: RegExp) =>
  [...text.matchAll(pattern)].map(([, first]) => first!);

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join('docs', name)),
];
const schema = buildSchema(read('schema.graphql'));

describe("the manual's links", () => {
  const prose = (page: string) => read(page).replace(/^```[^]*?^```/gm, '');
  /** As GitHub makes them. */
  const anchorsOf = (page: string) =>
    captured(prose(page), /^#+ (.+)/gm).map((heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = PAGES.flatMap((page) =>
    captured(prose(page), /\]\((?![a-z]+:)([^)]+)\)/g).map((link) => {
      const [path, anchor] = link.split('#');
      return { page, target: path ? join(dirname(page), path) : page, anchor };
    }),
  );

  it('lead to files and headings that exist', () => {
    const broken = links.filter(
      ({ target, anchor }) =>
        !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
    );
    expect(broken).toEqual([]);
  });

  it('reach every page from the README', () => {
    const reached = new Set(['README.md']);
    for (const from of reached) {
      for (const { page, target } of links) if (page === from) reached.add(target);
    }
    expect(PAGES.filter((page) => !reached.has(page))).toEqual([]);
  });
});

describe("the manual's GraphQL examples", () => {
  const FORMS: Record<string, (text: string) => string[]> = {
    // The other blocks are the types of somebody else's subgraph.
    'in a block': (text) =>
      captured(text, /^```graphql\n([^]*?)^```/gm).filter((block) =>
        parse(block).definitions.some(isExecutableDefinitionNode),
      ),
    'in a request body': (text) =>
      captured(text, /'(\{"query":.*\})'/g).map((body) => JSON.parse(body).query),
    'between backticks': (text) => captured(text, /`((?:subscription )?\{\s[^`]*\{[^`]*\})`/g),
  };

  it.each(Object.entries(FORMS))('fit the schema, %s', (_, examplesIn) => {
    const examples = PAGES.flatMap((page) =>
      examplesIn(read(page)).map((example) => ({ page, example })),
    );
    const faults = examples.flatMap(({ page, example }) =>
      validate(schema, parse(example)).map(({ message }) => `${page}: ${message}`),
    );
    expect(examples).not.toEqual([]);
    expect(faults).toEqual([]);
  });
});

describe("the manual's settings", () => {
  const keys = [...knownSettings()];
  // What follows a dot is a field of something else, as in Keycloak's `attributes.LDAP_ID`.
  const words = new Set(
    PAGES.flatMap((page) => captured(read(page), /(?<![\w.])([A-Z][A-Z\d_]+\b\*?)/g)),
  );

  it('include no key that it does not read', () => {
    const enumValues = Object.values(schema.getTypeMap())
      .filter(isEnumType)
      .flatMap((type) => type.getValues().map(({ name }) => name));
    const families = new Set(keys.map((key) => key.split('_')[0]));
    const looksLikeKey = (word: string) =>
      word.includes('_') &&
      families.has(word.split('_')[0]) &&
      ![...enumValues, 'LIMIT_EXCEEDED'].includes(word);
    /** `LIMIT_*` and `LIMIT_` stand for all the keys that start so. */
    const exists = (word: string) =>
      /_\*?$/.test(word)
        ? keys.some((key) => key.startsWith(word.replace('*', '')))
        : keys.includes(word);
    const inTables = PAGES.flatMap((page) =>
      captured(read(page), /^\| Keys? .*\n((?:\|.*\n)+)/gm)
        .flatMap((rows) => captured(rows, /^\|([^|]*)/gm))
        .flatMap((cell) => captured(cell, /`([A-Z][A-Z\d_*]*)`/g)),
    );

    expect(inTables).toContain('PORT');
    expect(
      [...inTables, ...[...words].filter(looksLikeKey)].filter((word) => !exists(word)),
    ).toEqual([]);
  });
});

describe('the table of all settings', () => {
  const [section] = captured(read('docs/settings.md'), /^## All settings\n([^]*?)^## /gm);
  // The other lines of the table are its header and its subheadings.
  const rows = captured(section!, /^\|(?! Key | -| \*\*)(.*)/gm).map((line) => {
    const [keyCell = '', defaultCell = ''] = line.split('|').map((cell) => cell.trim());
    const [, key = keyCell, fileMark] = /^`(\w+)`( \(or `_FILE`\))?$/.exec(keyCell) ?? [];
    const literal = /^(?:Discovered, else )?`([^`]+)`$/.exec(defaultCell)?.[1];
    return { key, hasFileForm: fileMark !== undefined, defaultCell, literal };
  });
  const literalDefaults = rows.flatMap(({ key, literal }) =>
    literal === undefined ? [] : [[key, literal] as const],
  );

  /** The other settings without which a key has no effect. The first match applies. */
  const PREREQUISITES: [RegExp, Record<string, string>][] = [
    [/^LDAP_PORT$/, { LDAP_HOST: 'ldap.example.com' }],
    [/^LDAP_LISTEN_/, { LDAP_LISTEN_URL: 'ldap://127.0.0.1:1389', POSIX_STATE_FILE: 'ids.jsonl' }],
    [/^LDAP_/, { LDAP_URL: 'ldap://ldap.example.com' }],
    [/^POSIX_ENABLED$/, { POSIX_STATE_FILE: 'ids.jsonl' }],
    [/^POSIX_/, { POSIX_ENABLED: 'true', POSIX_STATE_FILE: 'ids.jsonl' }],
    [/^AUTH_OIDC_/, { AUTH_OIDC_ISSUER: 'https://sso.example.com', AUTH_OIDC_AUDIENCE: 'api' }],
    [/^AUTH_PROXY_/, { AUTH_PROXY_ADDRESSES: '127.0.0.1' }],
    [/^AUTH_LOGIN_ENABLED$/, { AUTH_LOGIN_SECRET: 's'.repeat(32) }],
    [/^AUTH_LOGIN_/, { AUTH_LOGIN_ENABLED: 'true', AUTH_LOGIN_SECRET: 's'.repeat(32) }],
  ];

  /** Layout settings get their defaults later, so they are applied to an empty OpenLDAP. */
  function settingsWith(key: string, value: string | undefined) {
    const prerequisites = PREREQUISITES.find(([pattern]) => pattern.test(key))?.[1];
    const settings = readSettings({ ...prerequisites, [key]: value });
    const namingContexts = [Dn.parse('dc=example,dc=com')];
    const layout = buildLayout(
      { product: 'openldap', namingContexts, feed: 'poll' },
      settings.layout,
    );
    return { ...settings, layout };
  }

  const OTHER_CHOICES: Record<string, string> = {
    true: 'false',
    false: 'true',
    edges: 'entries',
    name: 'id',
    snapshot: 'live',
    auto: 'poll',
    plain: 'qualified',
    info: 'warn',
  };

  /** Returns a different value that is valid for the same key. */
  function anotherValue(value: string): string {
    if (/^\d/.test(value)) return value.replace(/\d+/, (digits) => String(Number(digits) + 1));
    if (value.includes(' ')) return value.replace(/^\S+ /, '');
    if (value.includes('=')) return value.replace('=', '=x');
    return OTHER_CHOICES[value] ?? `${value}x`;
  }

  it('has exactly the keys that the gateway reads, each once', () => {
    const listed = rows.flatMap(({ key, hasFileForm }) =>
      hasFileForm ? [key, `${key}_FILE`] : [key],
    );
    expect(listed.sort()).toEqual([...knownSettings()].sort());
  });

  it('gives every default as a literal, unless the key has no fixed default', () => {
    const unchecked = rows.filter(
      ({ literal, defaultCell }) =>
        literal === undefined && !/^(None|Discovered|Same as `\w+`)$/.test(defaultCell),
    );
    expect(unchecked).toEqual([]);
  });

  it.each(literalDefaults)('has the true default of %s', (key, literal) => {
    const unset = settingsWith(key, undefined);
    expect(settingsWith(key, literal)).toEqual(unset);
    // This fails if the key has no effect here, because any default would then pass.
    expect(settingsWith(key, anotherValue(literal))).not.toEqual(unset);
  });
});
