import type { Dn } from '../ldap-syntax/dn.ts';
import { DirectoryError, isDirectoryError } from './directory-error.ts';
import { searchAll, searchAllOrEmpty, type Directory, type Search } from './directory.ts';
import { readSchema } from './discovery/server-schema.ts';
import { entryId, valuesOf, type Entry } from './entry.ts';
import { findEntryDependencies, type EntryDependencies } from './layout/entry-dependencies.ts';
import { EntryReader } from './layout/entry-reader.ts';
import { nonGroupBranches, type Layout } from './layout/layout.ts';
import { SearchBuilder } from './layout/search-builder.ts';

/**
 * The most searches that one call of `entries` runs at once, so that it cannot fill the connection
 * pool's queue.
 */
const PARALLEL_SEARCHES = 6;
/**
 * To skip the edge entries, `groups` needs one search for each branch. Above this number of
 * branches, one search that also reads the edge entries is cheaper.
 */
const MAX_SEPARATE_BRANCHES = 12;

/**
 * Combines a directory with its layout (where and how it stores users, groups and roles), to find
 * and read the entries that store the graph.
 */
export class GraphDirectory {
  readonly directory: Directory;
  readonly layout: Layout;
  readonly reader: EntryReader;
  readonly searches: SearchBuilder;
  readonly entryDependencies: EntryDependencies;
  #hasAssertions: boolean | undefined;
  #hasDynlist: boolean | undefined;

  constructor(directory: Directory, layout: Layout) {
    this.directory = directory;
    this.layout = layout;
    this.reader = new EntryReader(layout);
    this.searches = new SearchBuilder(layout);
    this.entryDependencies = findEntryDependencies(layout);
  }

  /** Whether the server supports conditional writes. It is asked only once. */
  async hasAssertions(): Promise<boolean> {
    return (this.#hasAssertions ??= (await this.directory.describe()).assertions);
  }

  /** Returns all entries that the searches find. A branch that does not exist counts as empty. */
  async entries(searches: readonly Search[], signal?: AbortSignal): Promise<Entry[]> {
    const queue = [...searches];
    const found: Entry[][] = [];
    const searchesWithoutBase: Search[] = [];
    const runWorker = async (): Promise<void> => {
      for (let search = queue.pop(); search; search = queue.pop()) {
        try {
          found.push(await searchAll(this.directory, search, signal));
        } catch (error) {
          if (isDirectoryError(error, 'noSuchEntry')) searchesWithoutBase.push(search);
          else {
            queue.length = 0;
            throw error;
          }
        }
      }
    };
    await Promise.all(searches.slice(0, PARALLEL_SEARCHES).map(runWorker));
    if (searchesWithoutBase.some((search) => search.scope !== 'base'))
      await this.#requireVisibleBase(signal);
    return found.flat();
  }

  /**
   * Like `entries`, but each member list has only its stored values. OpenLDAP's dynlist overlay can
   * add computed members to a list, which no write can remove.
   */
  async storedEntries(searches: readonly Search[], signal?: AbortSignal): Promise<Entry[]> {
    const entries = await this.entries(searches, signal);
    const hasSeveralMembers = (entry: Entry): boolean =>
      this.reader
        .memberListsOf(entry)
        .some(({ attribute }) => valuesOf(entry, attribute).length > 1);
    const ids =
      this.layout.product === 'openldap' ? entries.filter(hasSeveralMembers).map(entryId) : [];
    if (ids.length === 0) return entries;
    this.#hasDynlist ??= /'olcDlAttrSet'/i.test(
      (await readSchema(this.directory, 'attributeTypes')).join(),
    );
    if (!this.#hasDynlist) return entries;
    // The users are not read in this way, because the user filter may need a computed `memberOf`.
    const storedOnly = this.searches.byId(ids).map((search) => ({ ...search, isStoredOnly: true }));
    const stored = new Map(
      (await this.entries(storedOnly, signal)).map((entry) => [entryId(entry), entry]),
    );
    return entries.map((entry) => stored.get(entryId(entry)) ?? entry);
  }

  /**
   * Runs a search for groups, and avoids reading their edge entries (the child entries that each
   * store one membership) where that is possible.
   */
  async groups(search: Search, signal?: AbortSignal): Promise<Entry[]> {
    const { groupLayout, groupContexts } = this.layout;
    const mayFindEdgeEntries =
      groupLayout === 'edges' && groupContexts.some((dn) => dn.equals(search.base));
    const branches = mayFindEdgeEntries && (await this.#listBranches(search.base, signal));
    const canSkipEdges = branches && branches.length <= MAX_SEPARATE_BRANCHES;
    return this.entries(
      canSkipEdges ? this.searches.withoutEdgeEntries(search, branches) : [search],
      signal,
    );
  }

  /**
   * Lists the children of a groups context that may have member lists below them. Returns undefined
   * if there are more children than the server's size limit allows.
   */
  async #listBranches(context: Dn, signal: AbortSignal | undefined): Promise<Dn[] | undefined> {
    try {
      const children = await this.entries([this.searches.nonUnitChildren(context)], signal);
      const parents = children.filter((entry) => valuesOf(entry, 'hasSubordinates')[0] !== 'FALSE');
      return [...parents.map(({ dn }) => dn), ...nonGroupBranches(context, this.layout)];
    } catch (error) {
      if (isDirectoryError(error, 'sizeLimit')) return undefined;
      throw error;
    }
  }

  /**
   * Throws if the entry at LDAP_BASE_DN is not visible. An empty LDAP replica, or a bind account
   * that lost its rights, must count as an outage and not as "nobody has any role".
   */
  async #requireVisibleBase(signal: AbortSignal | undefined): Promise<void> {
    const { base } = this.layout;
    const search = { ...this.searches.subtree(base), scope: 'base' } as const;
    if ((await this.directory.describe()).feed === 'embedded') return;
    if ((await searchAllOrEmpty(this.directory, search, signal)).length > 0) return;
    throw new DirectoryError('denied', `LDAP_BASE_DN: the server no longer shows ${base.text}`);
  }
}
