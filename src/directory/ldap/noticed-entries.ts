import { ProtocolOperation } from 'ldapts';
import { chunks } from '../../common/chunks.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { isDirectoryError } from '../directory-error.ts';
import type { FeedEvent, Search } from '../directory.ts';
import { entryId, type Entry } from '../entry.ts';
import type { LdapClientConnection } from './connection.ts';
import type { ChangeNotice } from './psearch-protocol.ts';
import { readResult } from './reply.ts';
import { searchRequest } from './requests.ts';
import { RESULT_CODE, resultError } from './result-error.ts';
import type { Searcher } from './searcher.ts';
import { SentEntries } from './sent-entries.ts';

/** This many searches are sent together, so that they need only one round trip. */
const SEARCHES_AT_ONCE = 32;

/**
 * Turns notices into feed events, by reading the entries that they name. The content of a notice is
 * not used: it can arrive out of order, and ApacheDS does not apply its access rules to it.
 */
export class NoticedEntries {
  readonly sent: SentEntries = new SentEntries();
  readonly #connection: LdapClientConnection;
  readonly #searcher: Searcher;
  readonly #search: Search;
  #notices: ChangeNotice[] = [];
  /** The entries that `read` looks for, and has not found yet. */
  #unfoundIds = new Set<string>();

  constructor(connection: LdapClientConnection, searcher: Searcher, search: Search) {
    this.#connection = connection;
    this.#searcher = searcher;
    this.#search = search;
  }

  get hasUnread(): boolean {
    return this.#notices.length > 0;
  }

  add(notice: ChangeNotice): void {
    const { base } = this.#search;
    if (notice.dn.isWithin(base) || notice.previousDn?.isWithin(base)) this.#notices.push(notice);
  }

  async *readBranch(base: Dn): AsyncGenerator<FeedEvent[], void> {
    for await (const page of this.#searcher.pages(this.#connection, { ...this.#search, base }))
      if (page.length > 0) yield page.map((entry) => this.#onFound(entry));
  }

  /** Reads the entries of all notices so far. An entry that is not found counts as deleted. */
  async *read(): AsyncGenerator<FeedEvent[], void> {
    const [notices, sent] = [this.#notices, this.sent];
    this.#notices = [];
    // The ids in a notice count too. The consumer may know an entry from its own search, although
    // the entry was gone before the feed could read it.
    this.#unfoundIds = new Set(
      notices.flatMap(({ dn, previousDn, ids = [] }) => [
        ...ids,
        ...sent.idsAt(dn.key),
        ...(previousDn ? sent.idsWithin(previousDn) : []),
      ]),
    );
    for (const { dn, previousDn } of notices) if (previousDn) yield* this.#readMovedBranch(dn);
    const dns = [
      ...notices.flatMap(({ dn, previousDn }) => (previousDn ? [] : dn)),
      ...[...this.#unfoundIds].flatMap((id) => sent.dnOf(id) ?? []),
    ];
    const distinctDns = [...new Map(dns.map((dn) => [dn.text, dn])).values()];
    for (const chunk of chunks(distinctDns, SEARCHES_AT_ONCE)) {
      const events = await this.#readEach(chunk);
      if (events.length > 0) yield events;
    }
    const ids = [...this.#unfoundIds];
    for (const id of ids) sent.remove(id);
    if (ids.length > 0) yield [{ type: 'deleted', ids }];
  }

  /** A move has only one notice, for the top entry. */
  async *#readMovedBranch(root: Dn): AsyncGenerator<FeedEvent[], void> {
    try {
      if (root.isWithin(this.#search.base)) yield* this.readBranch(root);
    } catch (error) {
      // The branch has been moved again or deleted, and another notice follows.
      if (!isDirectoryError(error, 'noSuchEntry')) throw error;
    }
  }

  async #readEach(dns: readonly Dn[]): Promise<FeedEvent[]> {
    const connection = this.#connection;
    const send = (base: Dn): number =>
      connection.send(searchRequest({ ...this.#search, base, scope: 'base' }));
    const unanswered = new Map(dns.map((dn) => [send(dn), dn]));
    const events: FeedEvent[] = [];
    while (unanswered.size > 0) {
      const reply = connection.takeReply();
      if (!reply) await connection.requireMoreData();
      else if (this.#searcher.isEntry(reply))
        events.push(this.#onFound(connection.decoder.decode(reply.body)));
      else if (reply.operation === ProtocolOperation.LDAP_RES_SEARCH) {
        const result = readResult(reply);
        if (result.code !== RESULT_CODE.success) {
          const error = resultError(
            connection.url,
            'search',
            unanswered.get(reply.id) ?? '',
            result,
          );
          if (error.fault !== 'noSuchEntry') throw error;
        }
        unanswered.delete(reply.id);
      }
    }
    return events;
  }

  #onFound(entry: Entry): FeedEvent {
    const id = entryId(entry);
    this.sent.set(id, entry.dn);
    this.#unfoundIds.delete(id);
    return { type: 'entry', entry };
  }
}
