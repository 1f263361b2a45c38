import { setTimeout as sleep } from 'node:timers/promises';
import { ProtocolOperation } from 'ldapts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { ANY_ENTRY } from '../../ldap-syntax/filter.ts';
import { DirectoryError } from '../directory-error.ts';
import type { FeedEvent, Position, WatchRequest, WriteOperation } from '../directory.ts';
import type { LdapClientConnection } from './connection.ts';
import { NoticedEntries } from './noticed-entries.ts';
import { noticeOfWrite, persistentSearchRequest, readNotice } from './psearch-protocol.ts';
import { readResult, type LdapReply } from './reply.ts';
import { RESULT_CODE, resultError } from './result-error.ts';
import type { Searcher } from './searcher.ts';
import { SilentChanges, type ListEntries, type Listing } from './silent-changes.ts';
import { staleCookieError } from './sync-progress.ts';

/** A server sends a notice after it has answered the write. The feed allows this long for that. */
const NOTICE_DELAY_MS = 20;
/** In a directory that is written without a pause, the feed stops waiting for a quiet moment. */
const MAX_CATCH_UPS = 10;
/**
 * An import or a restore on a running 389 DS sends no notice. It takes the database offline for
 * about a second or more, so a heartbeat fails, and the next feed reads everything.
 */
const MAX_HEARTBEAT_MS = 500;

interface PersistentSearchDependencies {
  readonly connection: LdapClientConnection;
  readonly searcher: Searcher;
  /** The top of the tree that contains the base. A move out of the base has a notice only there. */
  readonly suffix: Dn;
  /** It uses another connection, so that changes do not wait for a listing. */
  readonly list: ListEntries;
  readonly positionNow: () => Position;
}

/**
 * The change feed for 389 DS and ApacheDS. A persistent search says which entries were written, and
 * the feed reads those entries on the same connection. So the network cannot deliver an entry before
 * the notices that the server sent earlier.
 *
 * A persistent search cannot resume, so each feed begins with a full read.
 */
export class PersistentSearchFeed {
  readonly #dependencies: PersistentSearchDependencies;
  readonly #base: Dn;
  readonly #entries: NoticedEntries;
  readonly #silentChanges: SilentChanges;
  #wakeUp = new AbortController();
  #hasCaughtUp = false;
  /** A listing that has ended, and that the feed has not used yet. */
  #endedListing: Promise<Listing> | undefined;

  constructor(dependencies: PersistentSearchDependencies, watch: WatchRequest) {
    const { connection, searcher, list } = dependencies;
    const { base, filter, attributes, cookie, listInterval = Infinity } = watch;
    if (cookie !== undefined) throw staleCookieError('its cookie is from another kind of server');
    this.#dependencies = dependencies;
    this.#base = base;
    const search = { base, scope: 'sub', filter, attributes } as const;
    this.#entries = new NoticedEntries(connection, searcher, search);
    this.#silentChanges = new SilentChanges(this.#entries.sent, list, listInterval);
  }

  async *follow(heartbeat: number): AsyncGenerator<FeedEvent[], never> {
    const { connection, suffix } = this.#dependencies;
    const closing = new AbortController();
    try {
      // A database that is offline must fail here, and not look like a refusal of the feed.
      await this.#sendHeartbeat();
      connection.subscribe(persistentSearchRequest(suffix), (reply) => this.#onReply(reply));
      await this.#awaitNotices();
      yield* this.#entries.readBranch(this.#base);
      yield [{ type: 'prune' }];
      for (;;) {
        yield* this.#catchUp();
        this.#startListingIfDue(closing.signal);
        const untilListing = Math.max(1, this.#silentChanges.dueAt - performance.now());
        await this.#waitForWork(Math.min(heartbeat, MAX_HEARTBEAT_MS, untilListing));
      }
    } finally {
      closing.abort();
    }
  }

  /** Makes the feed catch up now, because someone may wait until it has reached a position. */
  wakeUp(): void {
    this.#wakeUp.abort();
  }

  /** Makes the feed read a write of this process, however late the server's notice is. */
  onWritten(operation: WriteOperation): void {
    this.#entries.add(noticeOfWrite(operation));
  }

  /**
   * An entry is read after its notice, so it can contain a later write. To avoid a state that never
   * existed, the feed is current only when its last read is followed by no further notice.
   */
  async *#catchUp(): AsyncGenerator<FeedEvent[], void> {
    const ended = this.#endedListing;
    this.#endedListing = undefined;
    const listing = await ended;
    for (const dn of listing?.dns ?? []) this.#entries.add({ dn });
    yield* this.#entries.read();
    let position;
    for (let attempt = 0; attempt < MAX_CATCH_UPS; attempt++) {
      this.#wakeUp = new AbortController();
      position = this.#dependencies.positionNow();
      await this.#awaitNotices();
      if (!this.#entries.hasUnread) break;
      yield* this.#entries.read();
    }
    const needsFullCheck = listing && this.#silentChanges.finish(listing);
    this.#hasCaughtUp = true;
    yield [{ type: 'current', position, needsFullCheck }];
  }

  /** Waits until the notices of all writes so far have arrived. */
  async #awaitNotices(): Promise<void> {
    await sleep(NOTICE_DELAY_MS);
    await this.#sendHeartbeat();
  }

  async #sendHeartbeat(): Promise<void> {
    const { connection, searcher } = this.#dependencies;
    const search = { base: this.#base, scope: 'base', filter: ANY_ENTRY, attributes: [] } as const;
    await searcher.searchOnce(connection, search);
  }

  async #waitForWork(milliseconds: number): Promise<void> {
    const { connection } = this.#dependencies;
    // No other request is pending, so this only handles the notices that have already arrived.
    connection.takeReply();
    if (!this.#entries.hasUnread && !this.#endedListing)
      await connection.waitForData(milliseconds, this.#wakeUp.signal);
    connection.takeReply();
  }

  #startListingIfDue(signal: AbortSignal): void {
    if (performance.now() < this.#silentChanges.dueAt) return;
    const listing = this.#silentChanges.list(signal);
    const onEnded = (): void => {
      this.#endedListing = listing;
      this.wakeUp();
    };
    listing.then(onEnded, onEnded);
  }

  #onReply(reply: LdapReply): void {
    const { connection, searcher } = this.#dependencies;
    if (reply.operation === ProtocolOperation.LDAP_RES_SEARCH) throw this.#feedEndedError(reply);
    if (!searcher.isEntry(reply)) return;
    const notice = readNotice(reply, connection.decoder.decode(reply.body));
    this.#entries.add(notice);
    this.#silentChanges.onNotice(notice);
  }

  #feedEndedError(done: LdapReply): DirectoryError {
    const { connection, suffix } = this.#dependencies;
    const result = readResult(done);
    const error =
      result.code === RESULT_CODE.success
        ? undefined
        : resultError(connection.url, 'search', suffix, result);
    // The feed's own searches ignore `noSuchEntry`, so the end of the feed must be another error.
    if (error && error.fault !== 'noSuchEntry') return error;
    return new DirectoryError(
      this.#hasCaughtUp ? 'unreachable' : 'unsupported',
      `${connection.url} ended the persistent search of ${suffix.text}. See the server's log.`,
    );
  }
}
