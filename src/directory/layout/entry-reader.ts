import { sidAddress } from '../../graph/address.ts';
import { Dn } from '../../graph/dn.ts';
import type { EdgeDetail } from '../../graph/edge.ts';
import { linkKey, noFact, type Fact, type StatedLink } from '../../graph/fact.ts';
import { matchesFilter } from '../../graph/filter-match.ts';
import { equal } from '../../graph/filter.ts';
import { Recall } from '../../graph/memo.ts';
import type { GraphNode, Group } from '../../graph/model.ts';
import { entryId, type Entry } from '../entry.ts';
import { childTowards, type Layout } from './layout.ts';
import { termsOf } from './marks.ts';
import { memberAddress, memberLists, type MemberList } from './member-lists.ts';
import { describedNode, groupNode, roleNode, userNode } from './nodes.ts';

/** What an entry's object classes make of it. */
interface Classes {
  readonly isUser: boolean;
  readonly isUnit: boolean;
  readonly isDynamic: boolean;
  readonly lists: readonly MemberList[];
}

const PRIMARY_GROUP: EdgeDetail = { attribute: 'primarygroupid' };
const SECURITY_GROUP = 0x8000_0000;

/** Turns entries into facts. Both readers, and every dry run, see the directory through this. */
export class EntryReader {
  readonly layout: Layout;
  readonly #lists: ReturnType<typeof memberLists>;
  /** Those that the settings name, and so are no groups. */
  readonly #branches: readonly Dn[];
  readonly #classes = new Recall<Classes>(500);
  // Edges come in any order, so this must hold every group and role.
  readonly #targets = new Recall<Dn | false>(250_000);

  constructor(layout: Layout) {
    this.layout = layout;
    this.#lists = memberLists(layout);
    this.#branches = [...Object.values(layout.contexts), layout.templates.group.pattern.parent];
  }

  read(entry: Entry): Fact {
    const id = entryId(entry);
    if (this.layout.foreignBranches.some((branch) => entry.dn.isChildOf(branch))) return noFact(id);
    const classes = this.#classesOf(entry);
    if (classes.isUser && entry.dn.isWithin(this.layout.contexts.users)) {
      return { id, node: userNode(entry, id, this.layout), links: primaryGroupLinks(entry) };
    }
    const { lists } = classes;
    const target = this.#edgeTarget(entry, lists);
    if (target)
      return { id, node: undefined, links: this.#memberLinks(entry, lists, target, true) };

    const node = this.#otherNode(entry, id, classes);
    if (node.kind === 'group')
      return { id, node, links: this.#memberLinks(entry, lists, node.dn, false) };
    const links =
      node.kind === 'role' ? [{ from: node.dn, to: node.systemDn, detail: undefined }] : [];
    return { id, node, links };
  }

  /** The member lists that the entry's classes give it. */
  listsOf(entry: Entry): readonly MemberList[] {
    return this.#classesOf(entry).lists;
  }

  /** The group or role that an entry lists members for, unless that is the entry itself. */
  edgeTarget(entry: Entry): Dn | undefined {
    return this.#edgeTarget(entry, this.listsOf(entry));
  }

  /** Whether the entry is the `cn=members` child in which a posixGroup lists DNs. */
  isMembersChild(entry: Entry): boolean {
    if (!entry.dn.key.startsWith('cn=members,cn=')) return false;
    const { parent } = entry.dn;
    const { contexts, templates } = this.layout;
    const isList = this.listsOf(entry).some((list) => list.style === 'groupOfUniqueNames');
    const isInGroups = parent.isWithin(contexts.groups) && !parent.equals(contexts.groups);
    return isList && isInGroups && !templates.role.match(parent);
  }

  /** The name of the group that an `ou` at this DN would be. */
  edgeGroupName(dn: Dn): string | undefined {
    const { groupLayout, contexts, templates } = this.layout;
    if (groupLayout !== 'edges' || !dn.isWithin(contexts.groups)) return undefined;
    if (this.#branches.some((branch) => branch.isWithin(dn))) return undefined;
    const isUnit = dn.key.startsWith('ou=');
    const fromTemplate = isUnit ? templates.group.match(dn)?.[0] : undefined;
    return fromTemplate ?? (isUnit && dn.isChildOf(contexts.groups) ? dn.name : undefined);
  }

  #edgeTarget(entry: Entry, lists: readonly MemberList[]): Dn | undefined {
    if (lists.length === 0) return undefined;
    const target = lists[0] === this.#lists[0] ? this.#targetOf(entry.dn) : undefined;
    return target ?? (this.isMembersChild(entry) ? entry.dn.parent : undefined);
  }

  #otherNode(entry: Entry, id: string, classes: Classes): GraphNode {
    const { layout } = this;
    const { dn } = entry;
    const isInSystems = dn.isWithin(layout.contexts.systems);
    if (isInSystems && classes.lists.length === 0) {
      const [system] = layout.templates.system.match(dn) ?? [];
      if (system) return describedNode('system', entry, id, system, layout);
      const [role, ofSystem] = layout.templates.role.match(dn) ?? [];
      if (role && ofSystem) return roleNode(entry, id, role, ofSystem, layout);
    }
    const group = dn.isWithin(layout.contexts.groups) ? this.#group(entry, id, classes) : undefined;
    if (group) return group;
    const { organizations } = layout.contexts;
    const isOrganization =
      dn.equals(organizations) || (classes.isUnit && dn.isWithin(organizations));
    const node = describedNode(
      isOrganization ? 'organization' : 'folder',
      entry,
      id,
      dn.name,
      layout,
    );
    // A link would let the admins of another branch take this one over, with all that is below it.
    return { ...node, department: undefined };
  }

  #group(entry: Entry, id: string, { isUnit, isDynamic, lists }: Classes): Group | undefined {
    const { layout } = this;
    const unitName = isUnit ? this.edgeGroupName(entry.dn) : undefined;
    const style = unitName
      ? 'edgeEntries'
      : (lists[0]?.style ?? (isDynamic ? 'dynamic' : undefined));
    if (!style || isDistributionGroup(entry)) return undefined;
    if (!unitName && lists[0] === this.#lists[0] && this.#isAmongEdges(entry.dn)) return undefined;
    const name = unitName ?? layout.templates.group.match(entry.dn)?.[0] ?? entry.dn.name;
    return groupNode(entry, id, name, style, isDynamic, layout);
  }

  /** Below a group of edge entries, an entry of their class is an edge or nothing. */
  #isAmongEdges(dn: Dn): boolean {
    const branch = childTowards(this.layout.contexts.groups, dn.parent);
    return branch !== undefined && this.edgeGroupName(branch) !== undefined;
  }

  /** The group or role whose edge entries live beside this one. */
  #targetOf(edge: Dn): Dn | undefined {
    let target = this.#targets.get(edge.key.slice(edge.key.indexOf(',') + 1));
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
      // The target's own key is a whole string, and keeps no edge's DN alive.
      this.#targets.set(target && target.equals(container) ? target.key : container.key, target);
    }
    return target || undefined;
  }

  #memberLinks(
    entry: Entry,
    lists: readonly MemberList[],
    to: Dn,
    isEdgeEntry: boolean,
  ): StatedLink[] {
    const terms = isEdgeEntry ? termsOf(entry) : undefined;
    let links: StatedLink[] = [];
    for (const { attribute } of lists) {
      const isUsual = attribute === this.layout.memberAttribute && attribute !== 'memberuid';
      const common = isUsual ? terms : { ...terms, attribute };
      for (const value of entry.attributes.get(attribute) ?? []) {
        const from = memberAddress(attribute, value);
        const needsDn = isEdgeEntry && !(from instanceof Dn && isNamedAfter(entry.dn, from, to));
        const link = { from, to, detail: needsDn ? { ...common, dn: entry.dn.text } : common };
        // A first push would reserve seventeen places.
        if (links.length === 0) links = [link];
        else links.push(link);
      }
    }
    return links.length > 1
      ? [...new Map(links.map((link) => [linkKey(link), link])).values()]
      : links;
  }

  #classesOf(entry: Entry): Classes {
    const names = entry.attributes.get('objectclass') ?? [];
    const key = names.length === 1 ? (names[0] ?? '') : names.join(' ');
    let classes = this.#classes.get(key);
    if (!classes) {
      const is = (name: string): boolean =>
        matchesFilter(equal('objectClass', name), entry.attributes);
      classes = {
        isUser: is(this.layout.userClass) && !is('computer'),
        isUnit: is('organizationalUnit'),
        isDynamic: is('groupOfURLs'),
        lists: this.#lists.filter((list) => is(list.objectClass)),
      };
      this.#classes.set(key, classes);
    }
    return classes;
  }
}

/** Whether the entry is at `cn=<the member's RDN value>,<target>`, which need not be stored. */
function isNamedAfter(entry: Dn, member: Dn, target: Dn): boolean {
  const { text } = member;
  if (!/^\w+=[^,+\\"]+,/.test(text) || !entry.isChildOf(target)) return false;
  const valueAndComma = text.slice(text.indexOf('=') + 1, text.indexOf(',') + 1);
  return entry.text.startsWith('cn=') && entry.text.startsWith(valueAndComma, 3);
}

/** Active Directory gives no access through a mailing list, whose owner may be anybody. */
function isDistributionGroup({ attributes }: Entry): boolean {
  const type = attributes.get('grouptype')?.[0];
  return type !== undefined && (Number(type) & SECURITY_GROUP) === 0;
}

/** In Active Directory the user states this membership, and the group's `member` omits it. */
function primaryGroupLinks({ dn, attributes }: Entry): StatedLink[] {
  const rid = attributes.get('primarygroupid')?.[0];
  const sid = attributes.get('objectsid')?.[0];
  if (rid === undefined || sid === undefined) return [];
  const to = sidAddress(sid.slice(0, sid.lastIndexOf('-') + 1) + rid);
  return [{ from: dn, to, detail: PRIMARY_GROUP }];
}
