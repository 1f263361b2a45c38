import { readFileSync } from 'node:fs';
import type { Layout } from '../../directory/layout/layout.ts';
import type { Dn } from '../../graph/dn.ts';
import { ldifLine } from '../base-entries.ts';
import type { Mend } from './checkup.ts';

// Changes to cn=config. The gateway's account cannot read that, so the database's DN is the usual one.

const DATABASE = 'olcDatabase={1}mdb,cn=config';
const LINK_SCHEMA = new URL('../../../deploy/schema/authz-graph.ldif', import.meta.url);

/** Another server gets the advice alone. */
export function serverMend({ product }: Layout, advice: string, ldif: string): Mend {
  if (product !== 'openldap') return { text: advice };
  const check = ldif.includes(DATABASE) ? ', after making sure that {1}mdb is your database' : '';
  return { text: `${advice} Give this to "ldapmodify -Y EXTERNAL -H ldapi:///"${check}:`, ldif };
}

/** `{0}` puts a rule first, since the first that matches decides. */
export function noLimits(account: string | undefined): string {
  return addToDatabase('olcLimits', [`{0}${who(account)} size=unlimited time=unlimited`]);
}

export function access(right: 'read' | 'write', account: string, branches: readonly Dn[]): string {
  const rule = (dn: Dn, at: number): string =>
    `{${at}}to dn.subtree=${quoted(dn.text)} by ${who(account)} ${right} by * break`;
  return addToDatabase('olcAccess', branches.map(rule));
}

export function equalityIndexes(attributes: readonly string[]): string {
  return addToDatabase(
    'olcDbIndex',
    attributes.map((name) => `${name} eq`),
  );
}

export function syncOverlay(hasModule: boolean): string {
  const module = [
    'dn: cn=module{0},cn=config',
    'changetype: modify',
    'add: olcModuleLoad',
    'olcModuleLoad: syncprov',
    '',
  ];
  return [
    ...(hasModule ? [] : module),
    `dn: olcOverlay=syncprov,${DATABASE}`,
    'changetype: add',
    'objectClass: olcOverlayConfig',
    'objectClass: olcSyncProvConfig',
    'olcOverlay: syncprov',
    'olcSpSessionlog: 10000',
    '',
  ].join('\n');
}

export function linkSchema(): string {
  const file = readFileSync(LINK_SCHEMA, 'utf8').replaceAll('\r', '');
  return file.slice(file.search(/^dn:/m)).replace('\n', '\nchangetype: add\n');
}

function addToDatabase(attribute: string, values: readonly string[]): string {
  const lines = values.map((value) => ldifLine(attribute, value));
  return [`dn: ${DATABASE}`, 'changetype: modify', `add: ${attribute}`, ...lines, ''].join('\n');
}

function who(account: string | undefined): string {
  return account === undefined ? 'anonymous' : `dn.exact=${quoted(account)}`;
}

function quoted(dn: string): string {
  return `"${dn.replace(/\\[\s\S]/g, (pair) => (pair === '\\"' ? '\\22' : pair))}"`;
}
