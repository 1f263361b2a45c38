import { isDeepStrictEqual } from 'node:util';
import { chunks } from '../../common/chunks.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { and, ANY_ENTRY, equal, or, type Filter } from '../../ldap-syntax/filter.ts';
import { attributeKey } from '../../ldap-syntax/name.ts';
import type { FeedEvent, Position, Search, WatchRequest } from '../directory.ts';
import { entryId, valuesOf, type Entry } from '../entry.ts';
import type { LdapClientConnection } from './connection.ts';
import { DirSyncCursor } from './dirsync-cursor.ts';
import { DomainIndex } from './domain-index.ts';
import type { Searcher } from './searcher.ts';
import { readUsn } from './server-info.ts';
import { staleCookieError } from './sync-progress.ts';
import { UnreportedChanges, type ObjectChange } from './unreported-changes.ts';

const POLL_MS = 250;
/** After catching up, the feed pauses for this multiple of the time taken, to limit server load. */
const PAUSE_FACTOR = 2;
const MAX_CATCH_UPS = 5;
const IDS_PER_SEARCH = 100;

/**
 * The change feed for Active Directory. The server's DirSync control reports only the changed
 * attributes, so the feed uses DirSync to learn which entries to read again. The feed issues no
 * cookie (a text from which a later feed resumes), because a later feed would lack the in-memory
 * `DomainIndex`.
 */
export class DirSyncFeed {
  readonly #connection: LdapClientConnection;
  readonly #searcher: Searcher;
  readonly #search: Search;
  readonly #cursor: DirSyncCursor;
  readonly #unreported: UnreportedChanges;
  readonly #index = new DomainIndex();
  /**
   * How the request uses `memberOf`. The server computes that attribute from the groups, so it
   * changes without a change to the member's entry.
   */
  readonly #memberOf: { readonly isRead: boolean; readonly isFiltered: boolean };
  #wakeUp = new AbortController();

  constructor(
    connection: LdapClientConnection,
    searcher: Searcher,
    watch: WatchRequest,
    domain: Dn,
  ) {
    if (watch.cookie !== undefined)
      throw staleCookieError('its cookie is from another kind of server');
    this.#connection = connection;
    this.#searcher = searcher;
    const readAttributes = [...new Set([...watch.attributes.map(attributeKey), 'objectguid'])];
    const filterAttributes = attributesIn(watch.filter).map(attributeKey);
    const trackedAttributes = new Set([
      ...readAttributes,
      ...filterAttributes,
      'name',
      'isdeleted',
      'member',
    ]);
    trackedAttributes.delete('memberof');
    this.#search = {
      base: watch.base,
      filter: watch.filter,
      scope: 'sub',
      attributes: readAttributes,
    };
    const wholeDomain = { base: domain, filter: ANY_ENTRY, scope: 'sub' } as const;
    this.#cursor = new DirSyncCursor(connection, searcher, {
      ...wholeDomain,
      attributes: [...trackedAttributes],
    });
    this.#unreported = new UnreportedChanges(this.#index, (filter) =>
      searcher.pages(connection, {
        ...wholeDomain,
        filter,
        attributes: ['objectGUID', 'uSNChanged'],
      }),
    );
    this.#memberOf = {
      isRead: readAttributes.includes('memberof') || readAttributes.includes('*'),
      isFiltered: filterAttributes.includes('memberof'),
    };
  }

  async *follow(heartbeat: number): AsyncGenerator<FeedEvent[], never> {
    // The position (the server's latest write) is always read before the changes, so it never
    // includes an unsent change.
    let position = await readUsn(this.#connection, this.#searcher);
    for await (const { id, dn } of this.#readChanges()) this.#index.setOrRemoveDn(id, dn);
    for await (const page of this.#searcher.pages(this.#connection, this.#search)) {
      if (page.length > 0) yield page.map((entry) => this.#toEntryEvent(entry));
    }
    yield [{ type: 'prune' }];
    // The search above may have missed an entry that moved during that search.
    position = yield* this.#catchUpUntilQuiet(position, position);
    for (let pauseMs = 0; ;) {
      yield [{ type: 'current', position }];
      const lastPosition = position;
      const nextHeartbeat = performance.now() + heartbeat;
      await this.#connection.waitForData(Math.min(pauseMs, heartbeat));
      do {
        await this.#connection.waitForData(Math.min(POLL_MS, heartbeat), this.#wakeUp.signal);
        this.#wakeUp = new AbortController();
        position = await readUsn(this.#connection, this.#searcher);
      } while (isDeepStrictEqual(position, lastPosition) && performance.now() < nextHeartbeat);
      const started = performance.now();
      const hasMoved = !position || !isDeepStrictEqual(position, lastPosition);
      if (hasMoved || this.#unreported.expiredIds.length > 0)
        position = yield* this.#catchUpUntilQuiet(lastPosition, position);
      pauseMs = PAUSE_FACTOR * (performance.now() - started);
    }
  }

  /** Makes the feed ask for changes now, because a mutation waits until it has delivered a write. */
  wakeUp(): void {
    this.#wakeUp.abort();
  }

  /**
   * The changed entries are read after the list of changes, so they can be newer than that list. To
   * avoid a state that never existed, this catches up again while the server has new writes. Returns
   * the position that the feed has then reached.
   */
  async *#catchUpUntilQuiet(
    since: Position | undefined,
    position: Position | undefined,
    attemptsLeft = MAX_CATCH_UPS,
  ): AsyncGenerator<FeedEvent[], Position | undefined> {
    yield* this.#catchUp(since);
    const latest = await readUsn(this.#connection, this.#searcher);
    if (attemptsLeft === 1 || isDeepStrictEqual(latest, position)) return position;
    return yield* this.#catchUpUntilQuiet(position, latest, attemptsLeft - 1);
  }

  async *#catchUp(since: Position | undefined): AsyncGenerator<FeedEvent[]> {
    const idsToReread = new Set(this.#unreported.expiredIds);
    const formerLocations: Map<string, Dn>[] = [];
    const possibleGroups: Dn[] = [];
    const record = ({ id, dn }: ObjectChange): void => {
      idsToReread.add(id);
      // A group that lost its last member has no `member` attribute, so any changed entry may be a
      // group.
      if (dn) possibleGroups.push(dn);
      formerLocations.push(this.#index.setOrRemoveDn(id, dn));
    };
    for await (const change of this.#readChanges()) record(change);
    for (const change of await this.#unreported.find(since)) record(change);
    const vacatedDns = formerLocations.flatMap((formerDns) => [...formerDns.values()]);
    for (const formerDns of formerLocations) for (const id of formerDns.keys()) idsToReread.add(id);
    if (idsToReread.size === 0) return;
    for (const id of this.#index.idsReferencing(vacatedDns)) idsToReread.add(id);
    for (const id of await this.#idsAffectedByMembership(possibleGroups)) idsToReread.add(id);
    for (const ids of chunks([...idsToReread], IDS_PER_SEARCH)) yield* this.#readAgain(ids);
  }

  async #idsAffectedByMembership(groups: readonly Dn[]): Promise<string[]> {
    const affected: string[][] = [];
    if (this.#memberOf.isRead) {
      affected.push(this.#index.idsReferencing(groups));
      for (const dns of chunks(groups, IDS_PER_SEARCH)) {
        affected.push(await this.#searchIds(or(dns.map((dn) => equal('memberOf', dn.text)))));
      }
    }
    if (this.#memberOf.isFiltered) {
      const matching = new Set(await this.#searchIds(this.#search.filter));
      const { sentIds } = this.#index;
      affected.push([...matching].filter((id) => !sentIds.has(id)));
      affected.push([...sentIds].filter((id) => !matching.has(id)));
    }
    return affected.flat();
  }

  async *#readAgain(ids: readonly string[]): AsyncGenerator<FeedEvent[]> {
    const missing = new Set(ids);
    const filter = and([or(ids.map((id) => equal('objectGUID', id))), this.#search.filter]);
    for await (const page of this.#searcher.pages(this.#connection, { ...this.#search, filter })) {
      for (const entry of page) missing.delete(entryId(entry));
      if (page.length > 0) yield page.map((entry) => this.#toEntryEvent(entry));
    }
    const deletedIds = [...missing].filter((id) => this.#index.untrackSent(id));
    for (const id of deletedIds) this.#unreported.onDeleted(id);
    if (deletedIds.length > 0) yield [{ type: 'deleted', ids: deletedIds }];
  }

  async #searchIds(filter: Filter): Promise<string[]> {
    const search = { ...this.#search, filter, attributes: ['objectGUID'] };
    const ids = [];
    for await (const page of this.#searcher.pages(this.#connection, search)) {
      ids.push(...page.map(entryId));
    }
    return ids;
  }

  async *#readChanges(): AsyncGenerator<ObjectChange> {
    for await (const entry of this.#cursor.readChanges()) {
      const isDeleted = valuesOf(entry, 'isDeleted')[0] === 'TRUE';
      const change = { id: entryId(entry), dn: isDeleted ? undefined : entry.dn };
      this.#unreported.onReported(entry, change);
      yield change;
    }
  }

  #toEntryEvent(entry: Entry): FeedEvent {
    this.#index.trackSent(entry);
    this.#unreported.onSent(entry);
    return { type: 'entry', entry };
  }
}

function attributesIn(filter: Filter): string[] {
  if ('filters' in filter) return filter.filters.flatMap(attributesIn);
  if (filter.type === 'not') return attributesIn(filter.filter);
  return filter.attribute === undefined ? [] : [filter.attribute];
}
