import type { Search } from '../../directory/directory.ts';
import { valuesOf, type Entry } from '../../directory/entry.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { ofClass } from '../../directory/layout/filters.ts';
import type { Layout, LayoutOptions } from '../../directory/layout/layout.ts';
import { memberLists } from '../../directory/layout/member-lists.ts';
import { Dn } from '../../graph/dn.ts';
import { matchesFilter } from '../../graph/filter-match.ts';
import type { Filter } from '../../graph/filter.ts';
import { foldName } from '../../graph/name.ts';
import { commonBranch, findsAny, ofClasses, sample, SAMPLE, type Misfit } from './misfit.ts';

/** Classes with a `member` list that are read only where LDAP_MEMBERSHIP_OBJECTCLASS names them. */
const OTHER_CLASSES = ['groupOfMembers', 'groupOfEntries', 'group'];

export async function groupMisfit(
  source: GraphDirectory,
  options: LayoutOptions,
): Promise<Misfit | undefined> {
  const { directory, layout, reader } = source;
  const { groups } = layout.contexts;
  const read = [...memberLists(layout).map((list) => list.objectClass), 'groupOfURLs'];
  const found = await sample(directory, search(layout, groups, ofClasses(read)), SAMPLE);
  const lists = found.entries.filter(({ dn }) => !dn.isWithin(layout.contexts.systems));
  if (found.isCutOff || found.entries.length > 0) return layoutMisfit(lists, layout, options);

  const anywhere = search(layout, layout.base, ofClasses([...read, ...OTHER_CLASSES]));
  const { entries, isCutOff } = await sample(directory, anywhere, Infinity);
  const others = entries.filter((entry) => !reader.edgeTarget(entry) && !isUnderRole(entry));
  const problem = `No groups with members were found under ${groups.text}`;
  if (others.length === 0) {
    const units = {
      ...search(layout, groups, ofClass('organizationalUnit')),
      scope: 'one',
    } as const;
    if (!isCutOff || (await findsAny(directory, units))) return undefined;
    const more = `${layout.base.text} holds more member lists than the server will list`;
    return {
      context: 'groups',
      problem: `${problem}, but ${more}: check LDAP_GROUPS_CONTEXT.`,
      settings: {},
    };
  }

  const is = (name: string) => (entry: Entry) => matchesFilter(ofClass(name), entry.attributes);
  const [edges, whole] = [
    others.filter((entry) => isEdge(entry, layout)),
    others.filter((entry) => !isEdge(entry, layout)),
  ];
  const homes = [...edges.map(({ dn }) => dn.parent.parent), ...whole.map(({ dn }) => dn.parent)];
  const home = commonBranch(homes, layout.base);
  const hasFolders =
    edges.length === 0 && (home.equals(layout.base) || whole.some(({ dn }) => !dn.isChildOf(home)));
  const otherClass = read.some((name) => others.some(is(name)))
    ? undefined
    : OTHER_CLASSES.find((name) => others.some(is(name)));
  return {
    context: 'groups',
    problem: `${problem}, but there are some ${otherClass ? `of class ${otherClass} ` : ''}under ${home.text}.`,
    settings: {
      ...(!home.isWithin(groups) && { LDAP_GROUPS_CONTEXT: home.text }),
      ...(hasFolders && layout.groupLayout === 'edges' && { LDAP_GROUP_LAYOUT: 'entries' }),
      ...(otherClass && { LDAP_MEMBERSHIP_OBJECTCLASS: otherClass }),
    },
  };
}

/** Whether what lies in the `ou` entries looks like the other layout's. */
function layoutMisfit(
  lists: readonly Entry[],
  layout: Layout,
  options: LayoutOptions,
): Misfit | undefined {
  const { groups } = layout.contexts;
  const inUnits = lists.filter(
    (entry) =>
      entry.dn.parent.key.startsWith('ou=') &&
      !groups.isWithin(entry.dn.parent) &&
      matchesFilter(ofClass(layout.membershipClass), entry.attributes),
  );
  const edges = inUnits.filter((entry) => isEdge(entry, layout));
  const wholeGroups = inUnits.filter((entry) => valuesOf(entry, layout.memberAttribute).length > 1);
  const [[edge], [group]] = [edges, wholeGroups];
  // Whoever chose `edges` may well list several members in an edge entry.
  if (
    layout.groupLayout === 'edges' &&
    !options.groupLayout &&
    group &&
    wholeGroups.length > edges.length
  ) {
    const problem = `${group.dn.text} looks like a group in a folder, but is read as memberships of a group "${group.dn.parent.name}".`;
    return { context: 'groups', problem, settings: { LDAP_GROUP_LAYOUT: 'entries' } };
  }
  if (layout.groupLayout === 'entries' && edge && edges.length === inUnits.length) {
    const problem = `${edge.dn.text} looks like a membership of the group "${edge.dn.parent.name}", but is read as a group of its own.`;
    return { context: 'groups', problem, settings: { LDAP_GROUP_LAYOUT: 'edges' } };
  }
  return undefined;
}

function search({ memberAttribute }: Layout, base: Dn, filter: Filter): Search {
  return { base, scope: 'sub', filter, attributes: ['objectClass', memberAttribute] };
}

/** An edge entry has one member, and is named after it. */
function isEdge(entry: Entry, { memberAttribute }: Layout): boolean {
  const [member, second] = valuesOf(entry, memberAttribute);
  const name = member === undefined ? undefined : Dn.tryParse(member)?.name;
  return name !== undefined && second === undefined && foldName(name) === foldName(entry.dn.name);
}

/** A grant, in a systems context that the settings miss as well. */
function isUnderRole({ dn }: Entry): boolean {
  return dn.parent.parent.key.startsWith('ou=roles,');
}
