import { Dn } from '../../graph/dn.ts';
import { ANY_ENTRY } from '../../graph/filter.ts';
import type { DirectoryInfo, Position, Search } from '../directory.ts';
import { valuesOf, type Entry } from '../entry.ts';
import { OID } from './requests.ts';

export const ROOT_DSE: Search = {
  base: Dn.root,
  scope: 'base',
  filter: ANY_ENTRY,
  attributes: [
    'objectClass',
    'vendorName',
    'namingContexts',
    'defaultNamingContext',
    'supportedControl',
    'supportedCapabilities',
  ],
};

export const USN_SEARCH: Search = {
  ...ROOT_DSE,
  attributes: ['dnsHostName', 'highestCommittedUSN'],
};

/** The naming contexts in which ApacheDS keeps its own affairs. */
const HOUSEKEEPING = ['ou=config', 'ou=schema', 'ou=system'];

/** A server may hide its root DSE; it is then an `other`, which offers nothing. */
export function describeServer(root: Entry | undefined): DirectoryInfo {
  const values = (name: string): readonly string[] => (root ? valuesOf(root, name) : []);
  const offers = (oid: string): boolean => values('supportedControl').includes(oid);
  const product = productOf(values);
  const contexts = [...values('defaultNamingContext'), ...values('namingContexts')]
    .flatMap((text) => Dn.tryParse(text) ?? [])
    .filter((dn, index, all) => dn.key !== '' && all.findIndex((one) => one.equals(dn)) === index);
  const isHousekeeping = (dn: Dn): number => Number(HOUSEKEEPING.includes(dn.key));
  let feed: DirectoryInfo['feed'] = 'poll';
  // Other servers name the sync control too, but the cookies that we read are OpenLDAP's.
  if (product === 'openldap' && offers(OID.sync)) feed = 'sync';
  if (product === 'active-directory' && offers(OID.dirSync)) feed = 'dirsync';
  return {
    product,
    namingContexts: contexts.sort((a, b) => isHousekeeping(a) - isHousekeeping(b)),
    feed,
    assertions: offers(OID.assertion),
  };
}

function productOf(values: (name: string) => readonly string[]): DirectoryInfo['product'] {
  const vendor = values('vendorName').join();
  if (values('supportedCapabilities').includes(OID.activeDirectory)) return 'active-directory';
  if (values('objectClass').includes('OpenLDAProotDSE')) return 'openldap';
  if (/389 Project|Red Hat/.test(vendor)) return '389ds';
  return vendor.includes('Apache') ? 'apacheds' : 'other';
}

/** From the answer to USN_SEARCH. Each domain controller counts for itself. */
export function usnPosition(root: Entry | undefined): Position | undefined {
  const [host] = root ? valuesOf(root, 'dnsHostName') : [];
  const [usn] = root ? valuesOf(root, 'highestCommittedUSN') : [];
  return host && usn ? { [host.toLowerCase()]: usn.padStart(20, '0') } : undefined;
}
