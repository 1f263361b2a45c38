import { BindRequest, Control } from 'ldapts';
import type { Logger } from 'pino';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { DirectoryError } from '../directory-error.ts';
import type {
  Directory,
  DirectoryInfo,
  FeedEvent,
  Position,
  Search,
  WatchRequest,
  WriteOperation,
} from '../directory.ts';
import type { Entry } from '../entry.ts';
import { adaptFilterForAuthentik } from './authentik-filter.ts';
import { ClockPositions } from './clock-positions.ts';
import { ConnectionFactory } from './connection-factory.ts';
import { ConnectionPool, type PoolStats } from './connection-pool.ts';
import type { LdapClientConnection } from './connection.ts';
import { DirSyncFeed } from './dirsync-feed.ts';
import type { LdapOperation, LdapOptions } from './ldap-options.ts';
import { LldapSearcher } from './lldap-searcher.ts';
import { PersistentSearchFeed } from './psearch-feed.ts';
import { LDAP_OID, writeRequest } from './requests.ts';
import { isRejectedBind, RESULT_CODE, resultError } from './result-error.ts';
import { Searcher, type EntryBatches } from './searcher.ts';
import { canReadDeletedObjects, describeServer, readCsns, readUsn } from './server-info.ts';
import { SyncFeed } from './sync-feed.ts';

type Feed = SyncFeed | DirSyncFeed | PersistentSearchFeed;

/** With this control, OpenLDAP's dynlist overlay computes nothing. */
const MANAGE_DSA_IT = new Control(LDAP_OID.manageDsaIt);
/** With this control, 389 DS sends only the values that it computes. */
const COMPUTED_VALUES_ONLY = new Control(LDAP_OID.virtualAttributesOnly);

/**
 * The `Directory` for a real LDAP server. It connects on first use, and again after a connection is
 * lost.
 */
export class LdapDirectory implements Directory {
  readonly #options: LdapOptions;
  readonly #connectionFactory: ConnectionFactory;
  readonly #pool: ConnectionPool;
  /** These connections are used only to verify users' passwords. */
  readonly #loginPool: ConnectionPool;
  readonly #searcher: Searcher;
  readonly #lldapSearcher: LldapSearcher;
  readonly #clockPositions = new ClockPositions();
  #info: DirectoryInfo | undefined;
  #feed: Feed | undefined;

  constructor(options: LdapOptions, log: Logger) {
    this.#options = options;
    this.#connectionFactory = new ConnectionFactory(options, log);
    this.#pool = new ConnectionPool(this.#connectionFactory, options);
    this.#loginPool = new ConnectionPool(this.#connectionFactory, {
      ...options,
      account: undefined,
    });
    this.#searcher = new Searcher(log);
    this.#lldapSearcher = new LldapSearcher(this.#searcher);
  }

  stats(): PoolStats {
    return this.#pool.stats();
  }

  describe(): Promise<DirectoryInfo> {
    return this.#run('search', (connection) => this.#describe(connection));
  }

  async *search(request: Search, signal?: AbortSignal): AsyncGenerator<readonly Entry[], void> {
    const started = performance.now();
    let lastBatch;
    try {
      lastBatch = yield* this.#pool.stream(
        (connection) => this.#searchInBatches(connection, request),
        signal,
      );
    } catch (error) {
      this.#observe('search', started, error);
      throw error;
    }
    this.#observe('search', started);
    if (lastBatch.length > 0) yield lastBatch;
  }

  async write(operation: WriteOperation): Promise<void> {
    const { type } = operation;
    const dn = type === 'add' ? operation.entry.dn : operation.dn;
    // Check for support first, because some servers ignore a control that they do not know.
    if ('onlyIf' in operation && operation.onlyIf && !(await this.#cachedInfo()).assertions) {
      const diagnosis = `The server in ${this.#options.urlSetting} has no conditional writes (RFC 4528).`;
      throw new DirectoryError('unsupported', diagnosis);
    }
    await this.#run(type, async (connection) => {
      const result = await connection.sendAndWait(writeRequest(operation));
      if (result.code !== RESULT_CODE.success) throw resultError(connection.url, type, dn, result);
    });
    if (this.#feed instanceof DirSyncFeed) this.#feed.wakeUp();
    if (this.#feed instanceof PersistentSearchFeed) this.#feed.onWritten(operation);
  }

  async verifyPassword(dn: Dn, password: string): Promise<boolean> {
    // A server treats an empty password or an empty DN as an anonymous bind, and reports success.
    if (password === '' || dn.key === '') return false;
    return this.#run('bind', async (connection) => {
      const result = await connection.sendAndWait(
        new BindRequest({ messageId: 0, dn: dn.text, password }),
      );
      if (result.code === RESULT_CODE.success || isRejectedBind(result.code)) {
        return result.code === RESULT_CODE.success;
      }
      throw resultError(connection.url, 'bind', dn, result);
    });
  }

  async position(base: Dn): Promise<Position | undefined> {
    const { product, feed } = await this.#cachedInfo();
    if (product === 'active-directory') {
      return this.#run('search', (connection) => readUsn(connection, this.#searcher));
    }
    if (feed === 'psearch') {
      const url = await this.#pool.use((connection) => Promise.resolve(connection.url), true);
      if (this.#feed instanceof PersistentSearchFeed) this.#feed.wakeUp();
      return this.#clockPositions.now(url);
    }
    if (feed !== 'sync') return undefined;
    return this.#run('search', (connection) => readCsns(connection, this.#searcher, base));
  }

  canReadDeletedObjects(container: Dn): Promise<boolean> {
    return this.#run('search', (connection) =>
      canReadDeletedObjects(connection, this.#searcher, container),
    );
  }

  async *watch(
    request: WatchRequest,
    signal: AbortSignal,
  ): AsyncGenerator<readonly FeedEvent[], void> {
    const isAborted = (): boolean => signal.aborted;
    let connection: LdapClientConnection | undefined;
    const disconnect = (): void => connection?.close();
    signal.addEventListener('abort', disconnect);
    try {
      if (isAborted()) return;
      connection = await this.#connectionFactory.open(this.#options.account, signal);
      this.#feed = await this.#createFeed(connection, request);
      yield* this.#feed.follow(this.#options.heartbeat);
    } catch (error) {
      if (!isAborted()) throw error;
    } finally {
      signal.removeEventListener('abort', disconnect);
      this.#feed = undefined;
      disconnect();
    }
  }

  close(): Promise<void> {
    this.#pool.close();
    this.#loginPool.close();
    this.#connectionFactory.close();
    return Promise.resolve();
  }

  /** How to search depends on the server, and nothing else describes the one in LDAP_WRITE_URL. */
  async *#searchInBatches(connection: LdapClientConnection, search: Search): EntryBatches {
    const { product, namingContexts } = this.#info ?? (await this.#describe(connection));
    if (product === 'authentik')
      return yield* this.#searcher.batches(connection, {
        ...search,
        filter: adaptFilterForAuthentik(search.filter),
      });
    const suffix = product === 'lldap' ? namingContexts[0] : undefined;
    return yield* suffix && search.base.isWithin(suffix)
      ? this.#lldapSearcher.batches(connection, search, suffix)
      : this.#searcher.batches(connection, search, ...(search.isStoredOnly ? [MANAGE_DSA_IT] : []));
  }

  async #createFeed(connection: LdapClientConnection, watch: WatchRequest): Promise<Feed> {
    const { feed, namingContexts } = await this.#describe(connection);
    if (feed === 'sync') return new SyncFeed(connection, this.#searcher, watch);
    const suffix = namingContexts.find((context) => watch.base.isWithin(context)) ?? watch.base;
    if (feed === 'dirsync') return new DirSyncFeed(connection, this.#searcher, watch, suffix);
    if (feed === 'psearch') {
      return new PersistentSearchFeed(
        {
          connection,
          searcher: this.#searcher,
          suffix,
          list: (signal) => this.#listComputedValues(watch, signal),
          positionNow: () => this.#clockPositions.now(connection.url),
        },
        watch,
      );
    }
    const diagnosis = `${connection.url} offers no change feed. On OpenLDAP, add the syncprov overlay.`;
    throw new DirectoryError('unsupported', diagnosis);
  }

  async *#listComputedValues(
    watch: WatchRequest,
    signal: AbortSignal,
  ): AsyncGenerator<Entry[], void> {
    const attributes = this.#info?.product === '389ds' ? watch.attributes : [];
    const controls = attributes.length > 0 ? [COMPUTED_VALUES_ONLY] : [];
    const search = { ...watch, scope: 'sub', attributes } as const;
    yield yield* this.#pool.stream(
      (connection) => this.#searcher.batches(connection, search, ...controls),
      signal,
    );
  }

  async #describe(connection: LdapClientConnection): Promise<DirectoryInfo> {
    return (this.#info = await describeServer(connection, this.#searcher));
  }

  async #cachedInfo(): Promise<DirectoryInfo> {
    return this.#info ?? this.describe();
  }

  async #run<T>(
    operation: LdapOperation,
    work: (connection: LdapClientConnection) => Promise<T>,
  ): Promise<T> {
    const started = performance.now();
    const pool = operation === 'bind' ? this.#loginPool : this.#pool;
    try {
      const outcome = await pool.use(work, operation === 'search' || operation === 'bind');
      this.#observe(operation, started);
      return outcome;
    } catch (error) {
      this.#observe(operation, started, error);
      throw error;
    }
  }

  #observe(operation: LdapOperation, started: number, error?: unknown): void {
    const kind = error instanceof DirectoryError ? error.fault : 'unreachable';
    this.#options.observe?.(operation, error ? kind : 'ok', (performance.now() - started) / 1000);
  }
}
