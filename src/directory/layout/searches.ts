import { Dn } from '../../graph/dn.ts';
import { and, ANY_ENTRY, equal, not, or, present, type Filter } from '../../graph/filter.ts';
import type { ListedKind } from '../../graph/graph-reader.ts';
import type { EdgeTarget, GraphNode, Group, Member, System } from '../../graph/model.ts';
import { isForeignId } from '../../graph/origin.ts';
import type { ExactRule } from '../../graph/rule.ts';
import type { Search } from '../directory.ts';
import { ID_ATTRIBUTES } from '../entry.ts';
import {
  memberValues,
  mentioning,
  named,
  namingAny,
  ofClass,
  ofKind,
  spellings,
  withRdnOf,
} from './filters.ts';
import type { Layout } from './layout.ts';
import { markAttribute, markValue, type Mark } from './marks.ts';
import { memberLists, type MemberList } from './member-lists.ts';
import { attributesToRead } from './nodes.ts';

/** Values in one OR. Fewer means more round trips; more, and a server slows on each candidate. */
const CHUNK = 200;

/** One attribute without an index in an OR makes a server read everything. */
const SOLE_ID_ATTRIBUTE: Partial<Record<Layout['product'], string[]>> = {
  openldap: ['entryUUID'],
  'active-directory': ['objectGUID'],
};

/**
 * The searches that find given parts of the graph. Each may find more than was asked for, since a
 * fact is true however it was found, but never less.
 */
export class Searches {
  readonly #layout: Layout;
  readonly #attributes: readonly string[];
  readonly #lists: readonly MemberList[];
  /** Keeps out the users that LDAP_USER_SEARCH_FILTER rejects. The server is its only judge. */
  readonly #admitted: Filter | undefined;

  constructor(layout: Layout) {
    this.#layout = layout;
    this.#attributes = attributesToRead(layout);
    this.#lists = memberLists(layout);
    this.#admitted = layout.userFilter && or([not(ofClass(layout.userClass)), layout.userFilter]);
  }

  subtree(base: Dn, filter: Filter = ANY_ENTRY, scope: Search['scope'] = 'sub'): Search {
    const admitted = this.#admitted ? and([filter, this.#admitted]) : filter;
    return { base, scope, filter: admitted, attributes: this.#attributes };
  }

  byId(ids: readonly string[]): Search[] {
    const { product, base } = this.#layout;
    const attributes = SOLE_ID_ATTRIBUTE[product] ?? ID_ATTRIBUTES;
    const uuids = ids.filter((id) => /^[0-9a-f]{8}(-?[0-9a-f]{4}){6}$/.test(id));
    const dns = ids.flatMap((id) =>
      id.includes('=') && !isForeignId(id) ? (Dn.tryParse(id) ?? []) : [],
    );
    const filter = (id: string): Filter => or(attributes.map((name) => equal(name, id)));
    return [...this.#anyOf(base, uuids.map(filter)), ...this.byDn(dns)];
  }

  byDn(all: readonly Dn[]): Search[] {
    const { base, dnAttribute } = this.#layout;
    const dns = all.filter((dn) => dn.isWithin(base));
    if (dns.length === 1) return dns.map((dn) => this.subtree(dn, ANY_ENTRY, 'base'));
    const filter = (dn: Dn): Filter =>
      dnAttribute ? or(spellings(dn.text).map((text) => equal(dnAttribute, text))) : withRdnOf(dn);
    return this.#anyOf(base, dns.map(filter));
  }

  /** The users that providers' users with these link values would be. */
  byLink(links: readonly { attribute: string; value: string }[]): Search[] {
    const ids = links.flatMap(({ attribute, value }) => (attribute === 'id' ? [value] : []));
    const others = links.flatMap(({ attribute, value }) =>
      attribute === 'id' ? [] : [equal(attribute, value)],
    );
    return [
      ...this.byId(ids),
      ...this.#anyOf(this.#layout.contexts.users, others, ofKind('user', this.#layout)),
    ];
  }

  bySid(sids: readonly string[]): Search[] {
    const valid = sids.filter((sid) => /^S-1(-\d+)+$/.test(sid));
    return this.#anyOf(
      this.#layout.contexts.groups,
      valid.map((sid) => equal('objectSid', sid)),
    );
  }

  byName(kind: ListedKind, all: readonly string[]): Search[] {
    const { contexts, templates } = this.#layout;
    const names = all.filter((name) => name.trim() !== '');
    if (kind === 'system') return this.byDn(names.map((name) => templates.system.fill(name)));
    const filters = names.map((name) => named(kind, name, this.#layout));
    return this.#anyOf(contexts[`${kind}s`], filters, ofKind(kind, this.#layout));
  }

  list(kind: ListedKind, search: string = ''): Search {
    const { contexts, templates } = this.#layout;
    if (kind === 'system') return this.subtree(templates.system.pattern.parent, ANY_ENTRY, 'one');
    const [all, some] = [ofKind(kind, this.#layout), mentioning(kind, search, this.#layout)];
    return this.subtree(contexts[`${kind}s`], some ? and([all, some]) : all);
  }

  /** What lies directly under the groups context, other than the groups of edge entries. */
  groupSiblings(): Search {
    const filter = not(ofClass('organizationalUnit'));
    const attributes = ['hasSubordinates'];
    return { base: this.#layout.contexts.groups, scope: 'one', filter, attributes };
  }

  /**
   * The groups that a search of their context finds, without the edge entries, which it cannot tell
   * from member lists. `branches` are the children of the context that may hold such lists.
   */
  aroundEdges(search: Search, branches: readonly Dn[]): Search[] {
    const classes = ['groupOfURLs', ...this.#lists.slice(1).map((list) => list.objectClass)];
    return [
      { ...search, scope: 'one' },
      { ...search, scope: 'base' },
      { ...search, filter: and([or(classes.map(ofClass)), search.filter]) },
      ...branches.map((base) => ({ ...search, base })),
    ];
  }

  /** The roles of a system, or of all. */
  roles(system?: System): Search {
    const { namingAttribute } = this.#layout.templates.role;
    const isNoEdge = not(ofClass(this.#layout.membershipClass));
    return this.subtree(this.#rolesBranch(system), and([present(namingAttribute), isNoEdge]));
  }

  memberships(principals: readonly Member[]): Search[] {
    return this.#naming(this.#layout.contexts.groups, this.#lists, principals);
  }

  grants(principals: readonly Member[], system?: System): Search[] {
    return this.#naming(this.#rolesBranch(system), this.#lists.slice(0, 1), principals);
  }

  /** LDAP has no indexed way to ask for the children of several entries, so each takes a search. */
  edgesTo(targets: readonly EdgeTarget[]): Search[] {
    const isList = or(this.#lists.map((list) => ofClass(list.objectClass)));
    const groups = targets.filter((target): target is Group => target.kind === 'group');
    const rids = groups.flatMap(({ sid }) => sid?.split('-').slice(-1) ?? []);
    return [
      ...targets
        .filter(
          (target) =>
            target.kind === 'role' || !['activeDirectory', 'provider'].includes(target.style),
        )
        .map((target) => this.subtree(target.dn, isList)),
      ...this.#anyOf(
        this.#layout.contexts.users,
        rids.map((rid) => equal('primaryGroupID', rid)),
        ofKind('user', this.#layout),
      ),
    ];
  }

  dynamicGroups(): Search {
    return this.subtree(this.#layout.contexts.groups, ofClass('groupOfURLs'));
  }

  matching({ base, scope, filter }: ExactRule): Search[] {
    const { users } = this.#layout.contexts;
    const matches = and([ofKind('user', this.#layout), filter]);
    if (base.isWithin(users)) return [this.subtree(base, matches, scope)];
    return users.isWithin(base) ? [this.subtree(users, matches)] : [];
  }

  /** The entries whose `attribute` names any of the nodes. */
  linking(attribute: string, nodes: readonly Pick<GraphNode, 'dn'>[]): Search[] {
    return this.#anyOf(
      this.#layout.base,
      nodes.map(({ dn }) => equal(attribute, dn.text)),
    );
  }

  /** The entries at or under `base` that list any of the principals as a member. */
  listing(base: Dn, principals: readonly Member[]): Search[] {
    return this.#naming(base, this.#lists, principals);
  }

  /** The entries under `base` that carry a mark: with this text, or else with any. */
  marked(base: Dn, mark: Mark, text?: string): Search {
    const [attribute, value] = [markAttribute(mark), markValue(mark, text ?? '')];
    const anyText: Filter = { type: 'substrings', attribute, initial: value, any: [] };
    return this.subtree(base, text === undefined ? anyText : equal(attribute, value));
  }

  #naming(base: Dn, lists: readonly MemberList[], principals: readonly Member[]): Search[] {
    return chunks(principals).map((chunk) => {
      const names = memberValues(chunk);
      // Each list is asked under its class, so that an index missing for an unused one costs nothing.
      const filters = lists.flatMap(({ objectClass, attribute }) => {
        const values = namingAny(attribute, names, this.#layout);
        return values.length > 0 ? [and([ofClass(objectClass), or(values)])] : [];
      });
      return this.subtree(base, or(filters));
    });
  }

  #rolesBranch(system: System | undefined): Dn {
    const { templates, contexts } = this.#layout;
    const isNested = templates.role.pattern.isWithin(templates.system.pattern);
    return system && isNested ? system.dn : contexts.systems;
  }

  #anyOf(base: Dn, filters: readonly Filter[], within?: Filter): Search[] {
    return chunks(filters).map((chunk) =>
      this.subtree(base, within ? and([within, or(chunk)]) : or(chunk)),
    );
  }
}

function chunks<T>(items: readonly T[]): T[][] {
  const count = Math.ceil(items.length / CHUNK);
  return Array.from({ length: count }, (_, at) => items.slice(at * CHUNK, (at + 1) * CHUNK));
}
