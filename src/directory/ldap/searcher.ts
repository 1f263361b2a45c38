import { setImmediate as nextTurn } from 'node:timers/promises';
import { Control, PagedResultsControl, ProtocolOperation } from 'ldapts';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import type { Search } from '../directory.ts';
import type { Entry } from '../entry.ts';
import type { LdapClientConnection } from './connection.ts';
import type { DecodedEntry } from './entry-decoder.ts';
import { LinkTtlReader } from './link-ttl.ts';
import { completeRanges } from './ranged-attributes.ts';
import { readControl, readResult, readUrls, type LdapReply } from './reply.ts';
import { LDAP_OID, searchRequest } from './requests.ts';
import {
  isLostPagingCookie,
  lostPagingCookieError,
  RESULT_CODE,
  resultError,
} from './result-error.ts';

/** The encoded size of a batch: a few hundred entries, or about a millisecond of decoding. */
export const BATCH_BYTES = 65_536;
const PAGE_SIZE = 1000;
/**
 * A search restarts with paging if it hits the size limit, or if the server loses its paging cookie.
 * It can do so until it has returned this many entries. Their DNs are remembered so that no entry is
 * returned twice.
 */
const MAX_RESTART_ENTRIES = 50_000;
const MAX_LOST_COOKIES = 2;
const LINK_TTL_CONTROL = new Control(LDAP_OID.linkTtl);

/**
 * Yields the full batches and returns the last batch, so that the connection is free before the
 * caller handles the last batch.
 */
export type EntryBatches = AsyncGenerator<Entry[], Entry[]>;

/** Runs searches. Nothing else may use the connection during a search. */
export class Searcher {
  readonly #log: Logger;
  readonly #loggedReferrals = new LRUCache<string, true>({ max: 100 });
  #linkTtls: LinkTtlReader | undefined;

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Makes `batches` ask Active Directory when its time-limited links expire. */
  enableLinkTtls(): void {
    this.#linkTtls ??= new LinkTtlReader();
  }

  /**
   * Searches without paging first, and uses paging only after a size limit error. With the paging
   * control, OpenLDAP examines every entry of the database that its indexes find for the filter,
   * even if the base has few entries.
   */
  async *batches(
    connection: LdapClientConnection,
    search: Search,
    ...extraControls: Control[]
  ): EntryBatches {
    const linkTtls = this.#linkTtls;
    const controls = linkTtls ? [LINK_TTL_CONTROL, ...extraControls] : extraControls;
    let receivedDns: string[] | undefined = [];
    let dnsToSkip: ReadonlySet<string> | undefined;
    let paging: Control | undefined;
    let cookie: Buffer | undefined;
    let lostCookies = 0;
    let batch: Entry[] = [];
    let bytes = 0;
    let isLarge = false;
    for (;;) {
      const requestedAt = Date.now();
      connection.send(searchRequest(search, ...(paging ? [paging] : []), ...controls));
      const ranged: DecodedEntry[] = [];
      let reply;
      while (
        !(reply = connection.takeReply()) ||
        reply.operation !== ProtocolOperation.LDAP_RES_SEARCH
      ) {
        if (!reply) {
          if (isLarge) await connection.pauseToBuffer();
          await connection.requireMoreData();
        } else if (this.isEntry(reply)) {
          bytes += reply.body.end - reply.body.offset;
          const entry = connection.decoder.decode(reply.body);
          if (dnsToSkip?.has(entry.dn.key)) continue;
          if (receivedDns && receivedDns.push(entry.dn.key) > MAX_RESTART_ENTRIES)
            receivedDns = undefined;
          if (!entry.hasRanges) linkTtls?.convert(entry, requestedAt);
          (entry.hasRanges ? ranged : batch).push(entry);
          if (bytes < BATCH_BYTES || batch.length === 0) continue;
          yield batch;
          [batch, bytes, isLarge] = [[], 0, true];
          await nextTurn();
        }
      }
      const result = readResult(reply);
      const isCutOff =
        result.code === RESULT_CODE.sizeLimitExceeded ||
        result.code === RESULT_CODE.adminLimitExceeded;
      const hasLostCookie = cookie !== undefined && isLostPagingCookie(result.code);
      const mustRestart = hasLostCookie ? ++lostCookies <= MAX_LOST_COOKIES : isCutOff && !paging;
      if (mustRestart && receivedDns) {
        [dnsToSkip, cookie] = [new Set(receivedDns), undefined];
      } else if (hasLostCookie) {
        throw lostPagingCookieError(connection.url, search.base, result);
      } else if (result.code === RESULT_CODE.success) {
        cookie = paging && pagingCookie(reply);
      } else {
        if (result.code === RESULT_CODE.referral) this.#logReferral(result.message);
        throw resultError(connection.url, 'search', search.base, result);
      }
      for (const start of ranged) {
        const entry = await completeRanges(start, (part) =>
          this.searchOnce(connection, part, ...controls),
        );
        linkTtls?.convert(entry, requestedAt);
        yield [entry];
      }
      // An empty page is not always the last page.
      if (!mustRestart && !cookie?.length) return batch;
      paging = new PagedResultsControl({ value: { size: PAGE_SIZE, cookie } });
    }
  }

  async *pages(connection: LdapClientConnection, search: Search): AsyncGenerator<Entry[], void> {
    yield yield* this.batches(connection, search);
  }

  /** Runs one small search and returns all its replies. It does not complete ranged attributes. */
  async searchOnce(
    connection: LdapClientConnection,
    search: Search,
    ...controls: Control[]
  ): Promise<RawSearchResult> {
    connection.send(searchRequest(search, ...controls));
    const entries = [];
    let reply;
    while (
      !(reply = connection.takeReply()) ||
      reply.operation !== ProtocolOperation.LDAP_RES_SEARCH
    ) {
      if (!reply) await connection.requireMoreData();
      else if (this.isEntry(reply)) {
        if (entries.push(connection.decoder.decode(reply.body)) % 256 === 0) await nextTurn();
      }
    }
    const result = readResult(reply);
    if (result.code !== RESULT_CODE.success)
      throw resultError(connection.url, 'search', search.base, result);
    return { entries, done: reply };
  }

  /** True if the reply is an entry. If the reply is a referral, this method logs it. */
  isEntry({ operation, body }: LdapReply): boolean {
    if (operation === ProtocolOperation.LDAP_RES_SEARCH_REF) {
      this.#logReferral(readUrls(body).join(' '));
    }
    return operation === ProtocolOperation.LDAP_RES_SEARCH_ENTRY;
  }

  /** Logs each referral only once, because Active Directory repeats them with every search. */
  #logReferral(referral: string): void {
    if (this.#loggedReferrals.get(referral)) return;
    this.#loggedReferrals.set(referral, true);
    this.#log.warn({ referral }, 'An LDAP referral is not followed');
  }
}

interface RawSearchResult {
  readonly entries: readonly DecodedEntry[];
  /** The final reply, which has the response controls. */
  readonly done: LdapReply;
}

function pagingCookie(done: LdapReply): Buffer | undefined {
  const control = readControl(done, LDAP_OID.paging);
  control?.integer();
  return control?.bytes();
}
