import { Redis } from 'ioredis';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { SettingError } from '../common/errors.ts';

const TIMEOUT = 2_000;
const DATABASE_ADVICE =
  'if an earlier release ran with this URL, it stored the POSIX numbers in database 0';

/** A connection to Redis that is made again after an outage or a failover. */
export class RedisConnection {
  readonly #redis: Redis;
  #connectionError: Error | undefined;
  /** Set while the server has refused the database that the URL names. */
  #databaseProblem: string | undefined;

  private constructor(url: string) {
    // While Redis is unreachable, commands fail at once, and the client keeps reconnecting.
    this.#redis = new Redis(url, {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      connectTimeout: TIMEOUT,
      commandTimeout: TIMEOUT,
      socketTimeout: TIMEOUT,
      retryStrategy: (attempt) => Math.min(attempt * 100, 1_000),
      // After a failover, the old primary stays connected as a replica. A new connection looks up
      // the host name again, and reaches the new primary.
      reconnectOnError: ({ message }) => message.includes('READONLY'),
      tls: tlsOptions(new URL(url)),
    });
    this.#redis.on('close', () => (this.#databaseProblem = undefined));
    this.#redis.on('error', (error: Error & { command?: { name: string } }) => {
      this.#connectionError = error;
      // ioredis only reports a refused SELECT, and then continues with database 0.
      if (error.command?.name === 'select')
        this.#databaseProblem = `its database ${this.#redis.options.db} cannot be used (${error.message}); ${DATABASE_ADVICE}`;
    });
  }

  /**
   * Waits for the first connection attempt to end. Throws if the URL names a wrong database, but
   * not if Redis is unreachable.
   */
  static async open(url: string): Promise<RedisConnection> {
    const { pathname, searchParams } = new URL(url);
    if (!/^(\d+\/?)?$/.test(pathname.slice(1) || (searchParams.get('db') ?? '')))
      throw new SettingError('REDIS_URL', `its database must be a number; ${DATABASE_ADVICE}`);
    const connection = new RedisConnection(url);
    const signal = AbortSignal.timeout(2 * TIMEOUT);
    await once(connection.#redis, 'ready', { signal }).catch(() => undefined);
    const problem = connection.#databaseProblem;
    if (problem === undefined) return connection;
    connection.close();
    throw new SettingError('REDIS_URL', problem);
  }

  /** Throws if Redis cannot be used now. */
  client(): Redis {
    if (this.#databaseProblem !== undefined) throw new Error(this.#databaseProblem);
    if (this.#redis.status === 'ready') return this.#redis;
    throw new Error(`it cannot be reached (${this.#connectionError?.message ?? 'disconnected'})`);
  }

  /** The next connection may reach another server, which may have other data. */
  onDisconnect(listener: () => void): void {
    this.#redis.on('close', listener);
  }

  close(): void {
    this.#redis.disconnect();
  }
}

/** Node sends the host name (SNI) only on request. TLS does not allow an IP address there. */
function tlsOptions({ protocol, hostname }: URL): { servername: string } | undefined {
  const isAddress = isIP(hostname) !== 0 || hostname.startsWith('[');
  return protocol === 'rediss:' && !isAddress ? { servername: hostname } : undefined;
}
