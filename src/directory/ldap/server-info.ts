import { Control } from 'ldapts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { ANY_ENTRY } from '../../ldap-syntax/filter.ts';
import { isDirectoryError } from '../directory-error.ts';
import type { DirectoryInfo, Position } from '../directory.ts';
import { valuesOf } from '../entry.ts';
import type { LdapClientConnection } from './connection.ts';
import { LDAP_OID } from './requests.ts';
import type { Searcher } from './searcher.ts';
import { positionProbe, readProbedPosition } from './sync-protocol.ts';

type RootDse = (attribute: string) => readonly string[];

/** The naming contexts (top DNs) in which ApacheDS stores its internal data. */
const INTERNAL_CONTEXTS = ['ou=config', 'ou=schema', 'ou=system'];

/**
 * Reads the root DSE (the entry with the empty DN) to find out which product the server is and
 * which features it has. If the server has time-limited links, the searcher asks for their times
 * from now on.
 */
export async function describeServer(
  connection: LdapClientConnection,
  searcher: Searcher,
): Promise<DirectoryInfo> {
  const root = await readRootDse(connection, searcher, [
    'objectClass',
    'vendorName',
    'serverName',
    'namingContexts',
    'defaultNamingContext',
    'supportedControl',
    'supportedCapabilities',
  ]);
  const supportsControl = (oid: string): boolean => root('supportedControl').includes(oid);
  const product = detectProduct(root);
  const namingContexts = sortedNamingContexts(root);
  if (supportsControl(LDAP_OID.linkTtl)) searcher.enableLinkTtls();
  let feed: DirectoryInfo['feed'] = 'poll';
  if (product === 'active-directory' && supportsControl(LDAP_OID.dirSync)) feed = 'dirsync';
  if ((product === '389ds' || product === 'apacheds') && supportsControl(LDAP_OID.persistentSearch))
    feed = 'psearch';
  // Other servers advertise the sync control too, but the gateway can parse only OpenLDAP's
  // cookies.
  if (product === 'openldap' && supportsControl(LDAP_OID.sync)) {
    if (await hasSyncOverlay(connection, searcher, namingContexts)) feed = 'sync';
  }
  return { product, namingContexts, feed, assertions: supportsControl(LDAP_OID.assertion) };
}

/** Reads the position of an OpenLDAP server: the change sequence numbers of its latest writes. */
export async function readCsns(
  connection: LdapClientConnection,
  searcher: Searcher,
  base: Dn,
): Promise<Position | undefined> {
  try {
    return readProbedPosition((await searcher.searchOnce(connection, ...positionProbe(base))).done);
  } catch (error) {
    if (isDirectoryError(error, 'unsupported', 'noSuchEntry')) return undefined;
    throw error;
  }
}

/**
 * Reads the position of Active Directory: the number of its latest write. Each domain controller
 * has its own counter.
 */
export async function readUsn(
  connection: LdapClientConnection,
  searcher: Searcher,
): Promise<Position | undefined> {
  const root = await readRootDse(connection, searcher, ['dnsHostName', 'highestCommittedUSN']);
  const [[host], [usn]] = [root('dnsHostName'), root('highestCommittedUSN')];
  return host && usn ? { [host.toLowerCase()]: usn.padStart(20, '0') } : undefined;
}

/** True if the account may read the container of an Active Directory domain's deleted objects. */
export async function canReadDeletedObjects(
  connection: LdapClientConnection,
  searcher: Searcher,
  container: Dn,
): Promise<boolean> {
  const search = {
    base: container,
    scope: 'base',
    filter: ANY_ENTRY,
    attributes: ['isDeleted'],
  } as const;
  try {
    const control = new Control(LDAP_OID.showDeleted);
    const { entries } = await searcher.searchOnce(connection, search, control);
    // Without the right, the server may still send the entry, but with no attributes.
    return entries.some((entry) => valuesOf(entry, 'isDeleted').length > 0);
  } catch (error) {
    if (isDirectoryError(error, 'noSuchEntry', 'denied')) return false;
    throw error;
  }
}

/** A server may hide its root DSE. It then counts as the product `other`, with no features. */
async function readRootDse(
  connection: LdapClientConnection,
  searcher: Searcher,
  attributes: readonly string[],
): Promise<RootDse> {
  try {
    const search = { base: Dn.root, scope: 'base', filter: ANY_ENTRY, attributes } as const;
    const [root] = (await searcher.searchOnce(connection, search)).entries;
    return (attribute) => (root ? valuesOf(root, attribute) : []);
  } catch (error) {
    if (isDirectoryError(error, 'noSuchEntry', 'denied')) return () => [];
    throw error;
  }
}

/**
 * Sends a real request to find out whether the sync control works. OpenLDAP advertises the control
 * as soon as the module is loaded, even if no database uses it.
 */
async function hasSyncOverlay(
  connection: LdapClientConnection,
  searcher: Searcher,
  contexts: readonly Dn[],
): Promise<boolean> {
  for (const context of contexts) {
    try {
      await searcher.searchOnce(connection, ...positionProbe(context));
      return true;
    } catch (error) {
      // The server accepted the control. The account may be allowed to see only lower branches.
      if (isDirectoryError(error, 'noSuchEntry', 'denied')) return true;
      if (!isDirectoryError(error, 'unsupported')) throw error;
    }
  }
  return false;
}

function detectProduct(root: RootDse): DirectoryInfo['product'] {
  const vendor = root('vendorName').join();
  if (root('supportedCapabilities').includes(LDAP_OID.activeDirectory)) return 'active-directory';
  if (root('objectClass').includes('OpenLDAProotDSE')) return 'openldap';
  if (/389 Project|Red Hat/.test(vendor)) return '389ds';
  if (vendor === 'LLDAP') return 'lldap';
  if (vendor === 'goauthentik.io') return 'authentik';
  if (vendor === '' && root('serverName').includes('unknown')) return 'glauth';
  return vendor.includes('Apache') ? 'apacheds' : 'other';
}

function sortedNamingContexts(root: RootDse): Dn[] {
  const rank = (dn: Dn): number => Number(INTERNAL_CONTEXTS.includes(dn.key));
  return [...root('defaultNamingContext'), ...root('namingContexts')]
    .flatMap((text) => Dn.tryParse(text) ?? [])
    .filter(
      (dn, index, all) => dn.key !== '' && all.findIndex((other) => other.equals(dn)) === index,
    )
    .sort((a, b) => rank(a) - rank(b));
}
