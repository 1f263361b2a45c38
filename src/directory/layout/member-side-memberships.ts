import { Dn } from '../../ldap-syntax/dn.ts';
import { gidAddress, sidAddress } from '../../model/address.ts';
import type { EdgeDetail } from '../../model/edge.ts';
import type { Relationship } from '../../model/fact.ts';
import type { Entry } from '../entry.ts';
import type { Layout } from './layout.ts';
import { withServerExpiry } from './server-expiry.ts';

// Reads the memberships that are stored in the member's own entry. The group's member list may omit
// them.

const PRIMARY_GROUP_ID: EdgeDetail = { attribute: 'primarygroupid' };
const GID_NUMBER: EdgeDetail = { attribute: 'gidnumber' };

/** Reads a user's primary group, from `primaryGroupID` in Active Directory or from `gidNumber`. */
export function primaryGroupRelationships(
  { dn, attributes }: Entry,
  layout: Layout,
): Relationship[] {
  const relationships: Relationship[] = [];
  const rid = attributes.get('primarygroupid')?.[0];
  const sid = attributes.get('objectsid')?.[0];
  if (rid !== undefined && sid !== undefined) {
    const to = sidAddress(sid.slice(0, sid.lastIndexOf('-') + 1) + rid);
    relationships.push({ from: dn, to, detail: PRIMARY_GROUP_ID });
  }
  const gid = layout.readsPrimaryGroups ? attributes.get('gidnumber')?.[0] : undefined;
  if (gid !== undefined) relationships.push({ from: dn, to: gidAddress(gid), detail: GID_NUMBER });
  return relationships;
}

/** Reads the groups that a user or a group names in LDAP_USER_GROUPS_ATTRIBUTE. */
export function groupsAttributeRelationships(entry: Entry, layout: Layout): Relationship[] {
  const attribute = layout.userGroupsAttribute;
  if (attribute === undefined) return [];
  const detailOf = withServerExpiry(entry, attribute, { attribute });
  const relationships = new Map<string, Relationship>();
  for (const value of entry.attributes.get(attribute) ?? []) {
    const to = Dn.tryParse(value);
    // The attribute is only for groups. A role's DN in it must not grant that role.
    if (!to || to.key === '' || layout.templates.role.match(to)) continue;
    relationships.set(to.key, { from: entry.dn, to, detail: detailOf(value) });
  }
  return [...relationships.values()];
}
