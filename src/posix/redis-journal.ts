import { once } from 'node:events';
import { Redis } from 'ioredis';
import { lostLines, type Journal } from './journal.ts';

const KEY = 'authz-graph:posix';
const LINES_PER_READ = 4;
const TIMEOUT = 2_000;

const APPEND_AT = `
  if redis.call('LLEN', KEYS[1]) == tonumber(ARGV[1]) then
    redis.call('RPUSH', KEYS[1], ARGV[2])
  end`;

/** A list in Redis. A line is added only by a process that has read all the lines before it. */
export class RedisJournal implements Journal {
  readonly setting: string = 'REDIS_URL';
  readonly #redis: Redis;
  #length = 0;
  #lastLine: string | undefined;
  #connectionError: Error | undefined;

  private constructor(url: string) {
    // While Redis is away a command fails at once, and the connection is tried again and again.
    this.#redis = new Redis(url, {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      connectTimeout: TIMEOUT,
      commandTimeout: TIMEOUT,
      socketTimeout: TIMEOUT,
      retryStrategy: (attempt) => Math.min(attempt * 100, 1_000),
    });
    this.#redis.on('error', (error: Error) => (this.#connectionError = error));
  }

  /** Waits for the first attempt to connect, but not for its success. */
  static async open(url: string): Promise<RedisJournal> {
    const journal = new RedisJournal(url);
    const signal = AbortSignal.timeout(2 * TIMEOUT);
    await once(journal.#redis, 'ready', { signal }).catch(() => undefined);
    return journal;
  }

  /** Reads the last known line again: a restart or a failover may have taken the list back. */
  async read(): Promise<string[]> {
    const start = Math.max(0, this.#length - 1);
    const lines = await this.#connected().lrange(KEY, start, start + LINES_PER_READ);
    if (this.#length > 0 && lines.shift() !== this.#lastLine) throw lostLines();
    this.#length += lines.length;
    this.#lastLine = lines.at(-1) ?? this.#lastLine;
    return lines;
  }

  async append(line: string): Promise<void> {
    await this.#connected().eval(APPEND_AT, 1, KEY, this.#length, line);
  }

  close(): void {
    this.#redis.disconnect();
  }

  #connected(): Redis {
    if (this.#redis.status === 'ready') return this.#redis;
    throw new Error(`it cannot be reached (${this.#connectionError?.message ?? 'disconnected'})`);
  }
}
