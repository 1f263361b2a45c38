import { hash } from 'node:crypto';
import type { Logger } from 'pino';
import { ReplacedLinesError, type AppendLog } from './append-log.ts';
import type { RedisOptions } from './options.ts';
import { RedisConnection } from './redis-connection.ts';

const KEY = 'authz-graph:posix';
const LINES_PER_READ = 8;
const REPLICATION_TIMEOUT = 1_000;

/**
 * The start of each script. ARGV[1] is a position in the list, and ARGV[2] is the SHA-1 of the line
 * that must come before that position. A script returns null if the list has another line there.
 */
const CHECK_PREVIOUS_LINE = `
  local position = tonumber(ARGV[1])
  if position > 0 then
    local previous = redis.call('LINDEX', KEYS[1], position - 1)
    if not previous or redis.sha1hex(previous) ~= ARGV[2] then return false end
  end`;

const READ = `${CHECK_PREVIOUS_LINE}
  return redis.call('LRANGE', KEYS[1], position, position + ${LINES_PER_READ - 1})`;

const APPEND = `${CHECK_PREVIOUS_LINE}
  if redis.call('LLEN', KEYS[1]) == position then redis.call('RPUSH', KEYS[1], ARGV[3]) end`;

const REWRITE = `${CHECK_PREVIOUS_LINE}
  if redis.call('LINDEX', KEYS[1], position) == ARGV[3] then
    redis.call('LSET', KEYS[1], position, ARGV[3])
  end`;

/**
 * An append-only log in a Redis list. An append has an effect only if this process has read all the
 * earlier lines.
 *
 * Redis replicates in the background, so a failover can lose the latest lines. This class keeps the
 * lines that it has read, and writes the lost ones again.
 */
export class RedisAppendLog implements AppendLog {
  readonly setting: string = 'REDIS_URL';
  readonly #connection: RedisConnection;
  readonly #minReplicas: number | undefined;
  readonly #log: Logger;
  readonly #lines: string[] = [];
  /** Whether the server on this connection is known to have all of `#lines`. */
  #isVerified = false;
  #hasCheckedForReplicas = false;
  #hasReachedEnd = false;

  private constructor(connection: RedisConnection, minReplicas: number | undefined, log: Logger) {
    this.#connection = connection;
    this.#minReplicas = minReplicas;
    this.#log = log;
    connection.onDisconnect(() => (this.#isVerified = false));
  }

  static async open({ redisUrl, minReplicas }: RedisOptions, log: Logger): Promise<RedisAppendLog> {
    return new RedisAppendLog(await RedisConnection.open(redisUrl), minReplicas, log);
  }

  async read(): Promise<string[]> {
    await this.#warnOfReplicas();
    for (;;) {
      if (!this.#isVerified) await this.#verifyAndRestore();
      const lines = (await this.#run(READ, this.#lines.length)) as string[] | null;
      this.#isVerified = lines !== null;
      if (lines === null) continue;
      const [firstLine] = lines;
      if (firstLine === undefined) this.#hasReachedEnd = true;
      // The first load does not wait, so that a gateway can start while a replica is down.
      else if (this.#hasReachedEnd) await this.#waitForReplicas(this.#lines.length, firstLine);
      this.#lines.push(...lines);
      return lines;
    }
  }

  async append(line: string): Promise<void> {
    if (this.#isVerified) await this.#run(APPEND, this.#lines.length, line);
  }

  close(): void {
    this.#connection.close();
  }

  #run(script: string, position: number, ...rest: string[]): Promise<unknown> {
    const previous = hash('sha1', this.#lines[position - 1] ?? '');
    return this.#connection.client().eval(script, 1, KEY, position, previous, ...rest);
  }

  /** Compares the list with the known lines, and appends the known lines that it lacks. */
  async #verifyAndRestore(): Promise<void> {
    const redis = this.#connection.client();
    let stored: string[] = [];
    let restoredCount = 0;
    for (const [position, line] of this.#lines.entries()) {
      const readAhead = () => redis.lrange(KEY, position, position + LINES_PER_READ - 1);
      if (stored.length === 0) stored = await readAhead();
      if (stored.length === 0) {
        await this.#run(APPEND, position, line);
        restoredCount++;
        stored = await readAhead();
      }
      if (stored.length === 0) throw new Error('a line that was just restored to it is missing');
      if (stored.shift() === line) continue;
      const replacements = await redis.lrange(KEY, position, -1);
      throw new ReplacedLinesError(this.#lines.slice(position), replacements);
    }
    if (restoredCount === 0) return;
    this.#log.warn(
      { lines: restoredCount },
      'REDIS_URL: Redis had lost POSIX numbers that were already allocated, and this gateway has restored them',
    );
  }

  /**
   * Waits until the replicas have the lines that were just read, so that no client gets a number
   * which a failover could lose. `line` is the first of them.
   */
  async #waitForReplicas(position: number, line: string): Promise<void> {
    if (!this.#minReplicas) return;
    const redis = this.#connection.client();
    // WAIT covers only this connection's last write, and all writes before it. Another gateway may
    // have written the lines, so one of them is written again, unchanged.
    await this.#run(REWRITE, position, line);
    const count = await redis.wait(this.#minReplicas, REPLICATION_TIMEOUT);
    if (count >= this.#minReplicas) return;
    throw new Error(
      `${count} of its replicas confirmed the new numbers, and REDIS_MIN_REPLICAS is ${this.#minReplicas}`,
    );
  }

  async #warnOfReplicas(): Promise<void> {
    if (this.#minReplicas !== undefined || this.#hasCheckedForReplicas) return;
    // The gateway's Redis user may lack the right to run INFO. The log works without it.
    const info = await this.#connection
      .client()
      .info('replication')
      .catch(() => '');
    this.#hasCheckedForReplicas = true;
    if (!/^connected_slaves:[1-9]/m.test(info)) return;
    this.#log.warn(
      'REDIS_URL: Redis has replicas, and a failover can lose the latest POSIX numbers. Set REDIS_MIN_REPLICAS to wait for the replicas, or to 0 to accept this risk.',
    );
  }
}
