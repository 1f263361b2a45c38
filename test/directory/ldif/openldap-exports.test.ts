import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { parseLdif } from '../../../src/directory/ldif/parse-ldif.ts';
import { startSlapd, type Slapd } from '../../support/slapd.ts';
import { openLdapTools, type OpenLdapTools } from './openldap-tools.ts';

const ldif = readFileSync(new URL('../../../sample/company.ldif', import.meta.url), 'utf8');
const EVERYTHING = ['(!(cn=gateway))', '*', 'pwdAccountLockedTime'];
const PAGED = ['-E', 'pr=40/noprompt'];

let slapd: Slapd;
let tools: OpenLdapTools;
beforeAll(async () => {
  [slapd, tools] = await Promise.all([startSlapd({ ldif }), openLdapTools()]);
});
afterAll(() => Promise.all([slapd.stop(), tools.remove()]));

const contentOf = (text: string) =>
  Object.fromEntries(
    parseLdif(text).map(({ dn, attributes }) => [dn.text, Object.fromEntries(attributes)]),
  );

describe('the sample, loaded into slapd', () => {
  it.each([[[]], [['-L']], [['-LLL']], [['-o', 'ldif-wrap=20']], [PAGED], [['-L', ...PAGED]]])(
    'comes back the same from ldapsearch %j',
    (options) => {
      const exported = tools.ldapsearch(slapd, [...options, ...EVERYTHING]);
      expect(contentOf(exported)).toEqual(contentOf(ldif));
    },
  );

  it('comes back from slapcat, with the identities that the server gave', () => {
    const { status, stderr } = tools.slap('add', [], ldif.replace('version: 1\n', ''));
    expect(status, stderr).toBe(0);
    const exported = contentOf(tools.slap('cat').stdout);
    expect(exported).toMatchObject(contentOf(ldif));
    expect(exported['dc=example,dc=com']?.entryuuid?.[0]).toHaveLength(36);
  });

  it('is incomplete when ldapsearch met a size limit', () => {
    const exported = tools.ldapsearch(slapd, ['-z', '5', ...EVERYTHING]);
    expect(() => parseLdif(exported)).toThrow(/incomplete: .*"4 Size limit exceeded"/);
  });

  it.each([[[]], [['-o', 'ldif-wrap=20']], [PAGED], [['-LLL', ...PAGED]]])(
    'is incomplete when ldapsearch %j was cut off',
    (options) => {
      const exported = tools.ldapsearch(slapd, [...options, ...EVERYTHING]);
      const cut = exported.slice(0, exported.lastIndexOf('\ndn: '));
      expect(() => parseLdif(cut)).toThrow('the export is incomplete');
    },
  );
});
