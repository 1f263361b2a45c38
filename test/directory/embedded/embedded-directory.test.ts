import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { searchAll, type WriteOperation } from '../../../src/directory/directory.ts';
import { EmbeddedDirectory } from '../../../src/directory/embedded/embedded-directory.ts';
import { entryId, newEntry } from '../../../src/directory/entry.ts';
import { parseLdif } from '../../../src/directory/ldif/parse-ldif.ts';
import { Dn } from '../../../src/ldap-syntax/dn.ts';
import { matchesFilter } from '../../../src/ldap-syntax/filter-match.ts';
import { parseFilter } from '../../../src/ldap-syntax/filter-text.ts';
import { ANY_ENTRY } from '../../../src/ldap-syntax/filter.ts';

const dn = Dn.parse;
const top = dn('o=x');
const directoryWith = (...records: string[]) =>
  new EmbeddedDirectory(parseLdif(records.join('\n\n')));
const find = (directory: EmbeddedDirectory, text = '(&)', base = top) =>
  searchAll(directory, { base, scope: 'sub', filter: parseFilter(text), attributes: ['*', '+'] });
const change = (
  name: string,
  type: 'add' | 'delete' | 'replace',
  value: string,
): WriteOperation => ({
  type: 'modify',
  dn: dn(name),
  changes: [{ type, attribute: 'member', values: [value] }],
});

function writeExport(content: string | Buffer) {
  const folder = mkdtempSync(join(tmpdir(), 'export-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'export.ldif'), content);
  return join(folder, 'export.ldif');
}

describe('an export', () => {
  it('returns each DN and each value exactly as it was given', async () => {
    const odd = ['', '"]', '\\', '\0\n', '7', 'Zoë 😀', '\ud800'];
    const entry = newEntry(dn('CN=Doe\\, Zoë + SN=1, O=X'), {
      cn: 'Doe, Zoë',
      sn: '1',
      'title;lang-fr': '',
      description: odd,
      entryUUID: 'id',
    });
    const [found] = await find(new EmbeddedDirectory([entry]), '(sn=1)');
    expect(found?.dn).toEqual(entry.dn);
    expect(Object.fromEntries(found?.attributes ?? [])).toEqual({
      ...Object.fromEntries(entry.attributes),
      entrydn: [entry.dn.text],
    });
  });

  it.each([
    [['cn=a,ou=p,o=x', 'o=x'], ['o=x']],
    [['cn=a,ou=p,O=X', 'cn=b,ou=q,O=X'], ['O=X']],
    [
      ['', 'cn=a,o=x', 'cn=b,o=x', 'o=y'],
      ['o=x', 'o=y'],
    ],
  ])('of %j has the naming contexts %j', async (names, expected) => {
    const { namingContexts } = await directoryWith(
      ...names.map((name) => `dn: ${name}`),
    ).describe();
    expect(namingContexts.map(String)).toEqual(expected);
  });

  it('is searched under a missing parent while that branch contains an entry', async () => {
    const directory = directoryWith('dn: o=x', 'dn: CN=A , ou=p,o=x');
    expect((await find(directory, '(&)', dn('ou=p,o=x')))[0]?.dn.text).toBe('CN=A , ou=p,o=x');
    await directory.write({ type: 'delete', dn: dn('cn=a,ou=p,o=x') });
    await expect(find(directory, '(&)', dn('ou=p,o=x'))).rejects.toHaveProperty(
      'fault',
      'noSuchEntry',
    );
  });

  it('gives an entry without an id the same id each time, and keeps it on a rename', async () => {
    const [first, second] = [directoryWith('dn: cn=a,o=x'), directoryWith('dn: CN=A, o=x')];
    await second.write({ type: 'rename', dn: dn('cn=a,o=x'), to: dn('cn=b,o=x') });
    const ids = (await find(first)).map(entryId);
    expect(ids).toEqual([expect.stringMatching(/^[0-9a-f-]{36}$/)]);
    expect((await find(second)).map(entryId)).toEqual(ids);
  });

  it('keeps its invalid member values through a change, and accepts no new ones', async () => {
    const directory = directoryWith(
      'dn: cn=g,o=x\nobjectClass: groupOfNames\nmember: ?\nmember: cn=Å',
    );
    await directory.write(change('cn=g,o=x', 'delete', 'CN=a\u030a'));
    await expect(directory.write(change('cn=g,o=x', 'add', '!'))).rejects.toHaveProperty(
      'fault',
      'schema',
    );
    expect((await find(directory))[0]?.attributes.get('member')).toEqual(['?']);
  });

  it('is known to be from Active Directory, as ldifde saves it', async () => {
    const text = '\ufeff\r\ndn: CN=Zoë,O=x\r\nchangetype: add\r\nobjectGUID: AAAAAAAAAAAAAAAA\r\n';
    const directory = await EmbeddedDirectory.fromFile(writeExport(Buffer.from(text, 'utf16le')));
    expect(await directory.describe()).toHaveProperty('product', 'active-directory');
    expect((await find(directory, '(distinguishedName=cn=zoë, o=x)')).map(entryId)).toEqual([
      '41414141-4141-4141-4141-414141414141',
    ]);
  });

  it('reports its progress while it loads, and can be read-only', async () => {
    const path = writeExport(
      Array.from({ length: 9000 }, (_, at) => `dn: cn=${at},o=x\n`).join('\n'),
    );
    const counts: number[] = [];
    const onProgress = (count: number) => counts.push(count);
    const directory = await EmbeddedDirectory.fromFile(path, { readOnly: true, onProgress });
    expect([counts[0]! < 9000, counts.at(-1)]).toEqual([true, 9000]);
    expect(await find(directory)).toHaveLength(9000);
    const write = directory.write({ type: 'delete', dn: dn('cn=1,o=x') });
    await expect(write).rejects.toHaveProperty('code', 'READ_ONLY');
  });

  it('is refused with its file name when it is broken, empty or missing', async () => {
    const load = EmbeddedDirectory.fromFile;
    await expect(load(writeExport('dn: o=x\noops'))).rejects.toThrow(
      'export.ldif, line 2: expected',
    );
    await expect(load(writeExport('# none'))).rejects.toThrow(
      'export.ldif: the file contains no entries',
    );
    await expect(load(`${writeExport('')}.gone`)).rejects.toThrow('.gone: cannot read the file');
  });
});

describe('the embedded directory', () => {
  it('refuses a match that only a server can evaluate', async () => {
    const search = find(directoryWith('dn: o=x'), '(!(ou:dn:=HR))');
    await expect(search).rejects.toHaveProperty('fault', 'unsupported');
  });

  it('verifies plain and salted passwords, and never a hash as a password', async () => {
    const digest = createHash('sha1').update('salted').update('salt').digest();
    const hash = `{SSHA}${Buffer.concat([digest, Buffer.from('salt')]).toString('base64')}`;
    const userPassword = ['plain', hash, '{CRYPT}x', ''];
    const directory = new EmbeddedDirectory([newEntry(top, { userPassword })]);
    const tries = ['plain', 'salted', 'Plain', hash, '{CRYPT}x', 'x', ''];
    const answers = await Promise.all(tries.map((text) => directory.verifyPassword(top, text)));
    expect(tries.filter((_, at) => answers[at])).toEqual(['plain', 'salted']);
  });

  it("asks for a fresh start when a cookie is too old, or another directory's", async () => {
    const directory = directoryWith('dn: o=x');
    const firstCookie = async (from: EmbeddedDirectory, cookie?: string) => {
      const request = { base: top, filter: ANY_ENTRY, attributes: [], cookie };
      for await (const events of from.watch(request, new AbortController().signal)) {
        for (const event of events) if (event.type === 'current') return event.cookie;
      }
    };
    const cookie = await firstCookie(directory);
    const stale = { fault: 'staleCookie' };
    await expect(firstCookie(directoryWith('dn: o=x'), cookie)).rejects.toMatchObject(stale);
    expect(await firstCookie(directory, cookie)).toBe(cookie);
    for (let n = 0; n < 5000; n++) await directory.write(change('o=x', 'replace', `cn=${n}`));
    await expect(firstCookie(directory, cookie)).rejects.toMatchObject(stale);
  });

  it('finds by its indexes what a scan finds, after any writes', async () => {
    const names = Array.from({ length: 60 }, (_, n) => `cn=${n},ou=${n % 3},o=x`);
    const name = fc.constantFrom(...names.slice(0, 6));
    const branch = fc.nat(4).map((n) => dn(`ou=${n},o=x`));
    const operation = fc.oneof(
      fc.tuple(name, fc.constantFrom('add', 'delete', 'replace'), name).map((a) => change(...a)),
      fc.record({ type: fc.constant('delete' as const), dn: name.map(dn) }),
      fc.record({ type: fc.constant('rename' as const), dn: name.map(dn), to: name.map(dn) }),
      fc.record({ type: fc.constant('rename' as const), dn: branch, to: branch }),
      name.map((text): WriteOperation => {
        return { type: 'add', entry: newEntry(dn(text), { objectClass: 'top', member: text }) };
      }),
    );
    const steps = fc.array(fc.tuple(operation, name), { minLength: 15, maxLength: 15 });
    const property = fc.asyncProperty(steps, async (script) => {
      const directory = directoryWith(
        ...[0, 1, 2].map((n) => `dn: ou=${n},o=x`),
        ...names.map((text, n) => `dn: ${text}\ncn: ${n}\nmember: ${names[n % 4]}`),
      );
      for (const [write, wanted] of script) {
        await directory.write(write).catch((error) => expect(error).toHaveProperty('fault'));
        const text = `(|(member=${wanted.toUpperCase()})(entryDN=${wanted})(&(cn=1)(member=*)))`;
        const all = await find(directory);
        const scanned = all.filter((entry) => matchesFilter(parseFilter(text), entry.attributes));
        const indexed = await find(directory, text);
        expect(indexed.map(entryId).sort()).toEqual(scanned.map(entryId).sort());
      }
    });
    await fc.assert(property, { seed: 389, numRuns: 40 });
  });
});
