import { BoundedCache } from '../../common/bounded-cache.ts';
import { Dn, isWithinAny } from '../../ldap-syntax/dn.ts';
import { emptyFact, type Fact, type Relationship } from '../../model/fact.ts';
import type { GraphNode, GroupStyle } from '../../model/nodes.ts';
import { isExact } from '../../model/rule.ts';
import { entryId, valuesOf, type Entry } from '../entry.ts';
import { ObjectClassReader, type ObjectClassInfo } from './entry-classes.ts';
import {
  childContaining,
  configuredBranches,
  groupNameAt,
  isInUsersContext,
  type Layout,
} from './layout.ts';
import { readEdgeMetadata } from './marks.ts';
import { isNamedAfterMember, memberAddress, memberLists, type MemberList } from './member-lists.ts';
import {
  groupsAttributeRelationships,
  primaryGroupRelationships,
} from './member-side-memberships.ts';
import { parseRule } from './member-url.ts';
import { commonNodeFields, groupNode, roleNode, userNode } from './nodes.ts';
import { withServerExpiry } from './server-expiry.ts';
import { isDistributionGroup, isGroupTypeHidden, whyNotRead } from './unread-entries.ts';

/**
 * Turns entries into facts. A fact is what one entry says: at most one node, and relationships such
 * as "alice belongs to ops". An edge entry is an entry that stores one membership or grant.
 *
 * The snapshot, live reads and dry runs all use this class.
 */
export class EntryReader {
  readonly layout: Layout;
  /** The class and the member attribute of an edge entry, from the settings. */
  readonly #edgeList: MemberList;
  /** The branches that the settings name. Such a branch is never a group. */
  readonly #configuredBranches: readonly Dn[];
  readonly #classReader: ObjectClassReader;
  // Maps the folder of an edge entry to its group or role. Edge entries arrive in any order, so
  // this cache must have room for every group and role.
  readonly #targetCache = new BoundedCache<Dn | false>(250_000);

  constructor(layout: Layout) {
    const lists = memberLists(layout);
    this.layout = layout;
    this.#edgeList = lists[0];
    this.#classReader = new ObjectClassReader(layout, lists);
    this.#configuredBranches = [
      ...configuredBranches(layout),
      layout.templates.group.pattern.parent,
    ];
  }

  /** With `skipsGroupMembers`, a group's fact lacks the relationships that `groupMembers` returns. */
  read(rawEntry: Entry, skipsGroupMembers: boolean = false): Fact {
    const { layout } = this;
    const id = entryId(rawEntry);
    if (this.#isIgnored(rawEntry.dn)) return emptyFact(id);
    const classes = this.#classReader.read(rawEntry);
    const entry = withSuperclasses(rawEntry, classes);
    if (classes.isUser && isInUsersContext(entry.dn, layout)) {
      const relationships = primaryGroupRelationships(entry, layout).concat(
        groupsAttributeRelationships(entry, layout),
      );
      return { id, node: userNode(entry, id, layout), relationships };
    }
    const lists = this.#activeMemberLists(entry, classes);
    const target = this.#edgeTarget(entry, lists);
    if (target)
      return {
        id,
        node: undefined,
        relationships: this.#memberRelationships(entry, lists, target, true),
      };
    return (
      (lists.length === 0 ? this.#readSystemOrRole(entry, id) : undefined) ??
      this.#readGroup(entry, id, classes, lists, skipsGroupMembers) ?? {
        id,
        node: this.#readContainer(entry, id, classes),
        relationships: [],
      }
    );
  }

  /** Returns the relationships that the member lists of a group's own entry state. */
  groupMembers(entry: Entry): Relationship[] {
    return this.#memberRelationships(entry, this.memberListsOf(entry), entry.dn, false);
  }

  /** Returns the attributes in which the entry lists members. */
  memberListsOf(entry: Entry): readonly MemberList[] {
    return this.#isIgnored(entry.dn)
      ? []
      : this.#activeMemberLists(entry, this.#classReader.read(entry));
  }

  /**
   * For an edge entry or a `cn=members` child, returns the group or role whose members it lists.
   * For any other entry, returns undefined.
   */
  edgeTarget(entry: Entry): Dn | undefined {
    return this.#edgeTarget(entry, this.memberListsOf(entry));
  }

  /** True if the entry is the `cn=members` child in which a posixGroup lists its members by DN. */
  isMembersChild(entry: Entry): boolean {
    if (!entry.dn.key.startsWith('cn=members,cn=')) return false;
    const { parent } = entry.dn;
    const { groupBranches, groupContexts, templates } = this.layout;
    const isList = this.memberListsOf(entry).some((list) => list.style === 'groupOfUniqueNames');
    const isInGroups =
      isWithinAny(parent, groupBranches) && !groupContexts.some((branch) => branch.equals(parent));
    return isList && isInGroups && !templates.role.match(parent);
  }

  /** Returns the name of the group that an `ou` at this DN would be, or undefined for a folder. */
  edgeGroupName(dn: Dn): string | undefined {
    const { groupLayout, groupContexts, templates } = this.layout;
    if (groupLayout !== 'edges' || !dn.key.startsWith('ou=')) return undefined;
    if (this.#configuredBranches.some((branch) => branch.isWithin(dn))) return undefined;
    const isChild = groupContexts.some((context) => dn.isChildOf(context));
    return templates.group.match(dn)?.[0] ?? (isChild ? dn.name : undefined);
  }

  #isIgnored(dn: Dn): boolean {
    const { providerBranches, ignoredBranches } = this.layout;
    return (
      providerBranches.some((branch) => dn.isChildOf(branch)) || isWithinAny(dn, ignoredBranches)
    );
  }

  /**
   * Returns the member lists that are read from this entry. The list of an organizationalRole or a
   * groupOfURLs is read only in some cases.
   */
  #activeMemberLists(entry: Entry, { lists }: ObjectClassInfo): readonly MemberList[] {
    if (lists.length === 1 && lists[0] === this.#edgeList) return lists;
    const { layout } = this;
    return lists.filter((list) => {
      if (list === this.#edgeList) return true;
      const hasValues = entry.attributes.has(list.attribute);
      // An organizationalRole is also the usual class of a bind account, a system or a role.
      if (list.attribute === 'roleoccupant')
        return hasValues && !this.#readSystemOrRole(entry, entryId(entry));
      if (list.style !== 'dynamic') return true;
      // The members that a server computed are needed only if the gateway cannot evaluate a rule.
      return (
        hasValues && !valuesOf(entry, 'memberURL').every((url) => isExact(parseRule(url, layout)))
      );
    });
  }

  #edgeTarget(entry: Entry, [list]: readonly MemberList[]): Dn | undefined {
    if (!list) return undefined;
    const target =
      list === this.#edgeList
        ? this.#targetForEdgeDn(entry.dn)
        : this.#defaultEdgeTarget(entry, list);
    return target ?? (this.isMembersChild(entry) ? entry.dn.parent : undefined);
  }

  /** If the settings name another class for edge entries, groupOfNames entries still count too. */
  #defaultEdgeTarget(entry: Entry, { objectClass, attribute }: MemberList): Dn | undefined {
    const target = objectClass === 'groupOfNames' ? this.#targetForEdgeDn(entry.dn) : undefined;
    // Below a group, such an entry may be a separate group, so it counts as an edge entry only if
    // it is named after its member.
    const isEdge =
      target && (this.layout.templates.role.match(target) ?? isNamedAfterMember(entry, attribute));
    return isEdge ? target : undefined;
  }

  #readSystemOrRole(entry: Entry, id: string): Fact | undefined {
    const { layout } = this;
    if (!entry.dn.isWithin(layout.contexts.systems)) return undefined;
    const [system] = layout.templates.system.match(entry.dn) ?? [];
    if (system)
      return { id, node: commonNodeFields('system', entry, id, system, layout), relationships: [] };
    const [role, systemName] = layout.templates.role.match(entry.dn) ?? [];
    if (!role || !systemName) return undefined;
    const node = roleNode(entry, id, role, systemName, layout);
    return { id, node, relationships: [{ from: node.dn, to: node.systemDn, detail: undefined }] };
  }

  #readGroup(
    entry: Entry,
    id: string,
    classes: ObjectClassInfo,
    lists: readonly MemberList[],
    skipsMembers: boolean,
  ): Fact | undefined {
    const { layout } = this;
    const { dn } = entry;
    const style = isWithinAny(dn, layout.groupBranches) && this.#groupStyle(dn, classes, lists);
    if (!style || isDistributionGroup(entry) || isGroupTypeHidden(entry, layout)) return undefined;
    const name = groupNameAt(dn, layout);
    const mapping = layout.mappings.forGroup(dn, name);
    const node = groupNode(entry, id, name, style, classes.isDynamic, mapping, layout);
    const members = skipsMembers ? [] : this.#memberRelationships(entry, lists, dn, false);
    const relationships = members.concat(
      groupsAttributeRelationships(entry, layout),
      mapping?.relationships ?? [],
    );
    return mapping
      ? { id, node, relationships, mapped: mapping.nodes }
      : { id, node, relationships };
  }

  #groupStyle(
    dn: Dn,
    classes: ObjectClassInfo,
    [list]: readonly MemberList[],
  ): GroupStyle | undefined {
    if (classes.isOrganizationalUnit && this.edgeGroupName(dn)) return 'edgeEntries';
    if (list) return list === this.#edgeList && this.#isBelowEdgeGroup(dn) ? undefined : list.style;
    if (classes.isDynamic) return 'dynamic';
    return classes.isManagedRole ? 'managedRole' : undefined;
  }

  #readContainer(entry: Entry, id: string, classes: ObjectClassInfo): GraphNode {
    const { layout } = this;
    const { dn } = entry;
    const { organizations } = layout.contexts;
    // The department attribute is ignored here. It would let the admins of another branch take over
    // this entry and all entries below it.
    const department = undefined;
    if (dn.equals(organizations) || (classes.isOrganizationalUnit && dn.isWithin(organizations)))
      return { ...commonNodeFields('organization', entry, id, dn.name, layout), department };
    const notReadBecause = whyNotRead(entry, classes, layout);
    return {
      ...commonNodeFields('folder', entry, id, dn.name, layout),
      department,
      notReadBecause,
    };
  }

  /** True below a group of edge entries, where an entry of the edge class is never a group. */
  #isBelowEdgeGroup(dn: Dn): boolean {
    return this.layout.groupContexts.some((context) => {
      const branch = childContaining(context, dn.parent);
      return branch !== undefined && this.edgeGroupName(branch) !== undefined;
    });
  }

  /** Returns the group or role whose edge entries are stored in the same folder as this DN. */
  #targetForEdgeDn(edge: Dn): Dn | undefined {
    let target = this.#targetCache.get(edge.key.slice(edge.key.indexOf(',') + 1));
    if (target === undefined) {
      const container = edge.parent;
      const { role, userInRole, groupInRole, group, userInGroup } = this.layout.templates;
      const roleNames = [role, userInRole.parent, groupInRole.parent]
        .map((template) => template.match(container))
        .find(Boolean);
      const groupNames = userInGroup.parent.match(container);
      const groupDn = groupNames ? group.fill(...groupNames) : container;
      if (roleNames) target = role.fill(...roleNames);
      else target = this.edgeGroupName(groupDn) !== undefined && groupDn;
      // Prefer the target's own key. `container.key` is a substring of the edge entry's key, and
      // would keep that entire string in memory.
      this.#targetCache.set(
        target && target.equals(container) ? target.key : container.key,
        target,
      );
    }
    return target || undefined;
  }

  #memberRelationships(
    entry: Entry,
    lists: readonly MemberList[],
    to: Dn,
    isEdgeEntry: boolean,
  ): Relationship[] {
    const metadata = isEdgeEntry ? readEdgeMetadata(entry) : undefined;
    let relationships: Relationship[] = [];
    for (const { attribute } of lists) {
      const isDefaultAttribute =
        attribute === this.layout.memberAttribute && attribute !== 'memberuid';
      const sharedDetail = isDefaultAttribute ? metadata : { ...metadata, attribute };
      const detailOf = withServerExpiry(entry, attribute, sharedDetail);
      const values = entry.attributes.get(attribute) ?? [];
      // Two spellings of one address make one relationship.
      const seenKeys = values.length > 1 ? new Set<string>() : undefined;
      for (const value of values) {
        const detail = detailOf(value);
        const from = memberAddress(attribute, value);
        if (seenKeys?.has(from.key)) continue;
        seenKeys?.add(from.key);
        const mustStoreDn =
          isEdgeEntry && !(from instanceof Dn && hasDefaultEdgeDn(entry.dn, from, to));
        const relationship = {
          from,
          to,
          detail: mustStoreDn ? { ...detail, dn: entry.dn.text } : detail,
        };
        // An array literal allocates one slot, but a first `push` would allocate seventeen.
        if (relationships.length === 0) relationships = [relationship];
        else relationships.push(relationship);
      }
    }
    return relationships;
  }
}

/** Adds the superclasses, so that a rule on `objectClass` matches as the server's search does. */
function withSuperclasses(entry: Entry, { namesWithSuperclasses: names }: ObjectClassInfo): Entry {
  if (!names) return entry;
  return { dn: entry.dn, attributes: new Map(entry.attributes).set('objectclass', names) };
}

/**
 * True if the entry's DN is `cn=<the member's RDN value>,<target>`. Such a DN can be derived, so it
 * need not be stored.
 */
function hasDefaultEdgeDn(entry: Dn, member: Dn, target: Dn): boolean {
  const { text } = member;
  if (!/^\w+=[^,+\\"]+,/.test(text) || !entry.isChildOf(target)) return false;
  const valueAndComma = text.slice(text.indexOf('=') + 1, text.indexOf(',') + 1);
  return entry.text.startsWith('cn=') && entry.text.startsWith(valueAndComma, 3);
}
