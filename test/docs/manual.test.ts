import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSchema, isEnumType, isExecutableDefinitionNode, parse, validate } from 'graphql';
import { describe, expect, it, vi } from 'vitest';
import { SettingSource } from '../../src/config/setting-source.ts';
import { readSettings } from '../../src/config/settings.ts';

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

/** `readSettings` keeps its source to itself, so a spy finds it. */
function keysAskedFor() {
  using has = vi.spyOn(SettingSource.prototype, 'has');
  readSettings({});
  return [...(has.mock.contexts[0] as SettingSource).known];
}

describe("the manual's settings", () => {
  const keys = keysAskedFor();
  // What follows a dot is a field of something else, as in Keycloak's `attributes.LDAP_ID`.
  const words = new Set(
    PAGES.flatMap((page) => captured(read(page), /(?<![\w.])([A-Z][A-Z\d_]+\b\*?)/g)),
  );

  it('include every key that the gateway reads', () => {
    const isFileForm = (key: string) => key.endsWith('_FILE') && keys.includes(key.slice(0, -5));
    expect(keys.filter((key) => !words.has(key) && !isFileForm(key))).toEqual([]);
  });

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
        .flatMap((cell) => captured(cell, /`([A-Z\d_*]+)`/g)),
    );

    expect(inTables).toContain('PORT');
    expect(
      [...inTables, ...[...words].filter(looksLikeKey)].filter((word) => !exists(word)),
    ).toEqual([]);
  });
});
