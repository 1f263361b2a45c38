import { Dn } from '../../ldap-syntax/dn.ts';
import { attributesIn, equalityValuesIn } from '../../ldap-syntax/filter-match.ts';
import type { Filter } from '../../ldap-syntax/filter.ts';
import type { Layout } from './layout.ts';

/**
 * How the fact of a user depends on other entries. A server maintains attributes such as `memberOf`
 * by itself, so the fact can change without a write to the user's own entry.
 */
export interface EntryDependencies {
  /** Whether the layout filters by, or reads, an attribute that may list the groups of an entry. */
  readonly usesMemberOf: boolean;
  /** The DNs with which LDAP_USER_SEARCH_FILTER and LDAP_INACTIVE_FILTER compare attributes. */
  readonly filterDns: readonly Dn[];
}

export function findEntryDependencies(layout: Layout): EntryDependencies {
  const { userFilter, inactiveFilter, userGroupsAttribute, userNodeAttributes } = layout;
  const filters = [userFilter, inactiveFilter].filter((filter) => filter !== undefined);
  const filterDns = filters.flatMap(dnsIn);
  const attributes = [...filters.flatMap(attributesIn), ...userNodeAttributes];
  return {
    // A site can give `memberOf` another name, so any comparison with a DN counts too.
    usesMemberOf:
      userGroupsAttribute !== undefined ||
      filterDns.length > 0 ||
      attributes.some((attribute) => attribute.endsWith('memberof')),
    filterDns,
  };
}

/** Returns the DNs with which the filter compares attributes. */
export function dnsIn(filter: Filter): Dn[] {
  return equalityValuesIn(filter).flatMap((value) =>
    value.includes('=') ? (Dn.tryParse(value) ?? []) : [],
  );
}
