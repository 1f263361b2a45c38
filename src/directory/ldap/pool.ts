import { DirectoryError, isFault } from '../directory-error.ts';
import type { Connection } from './connection.ts';
import { cancelledError, closedError, type Dialer } from './dialer.ts';
import type { LdapOptions } from './ldap-options.ts';

const WAITERS_PER_CONNECTION = 1000;

export interface PoolStats {
  readonly open: number;
  readonly busy: number;
  readonly waiting: number;
}

interface Lease {
  readonly connection: Connection;
  /** A reused connection may have died unnoticed. */
  readonly isReused: boolean;
}

/** Lends each connection to one operation at a time; the others wait their turn, but not long. */
export class Pool {
  readonly #dialer: Dialer;
  readonly #options: Pick<LdapOptions, 'account' | 'poolSize' | 'timeout'>;
  readonly #waiters = new Set<(failure?: DirectoryError) => void>();
  #idle: Connection[] = [];
  #busy = 0;
  #isClosed = false;

  constructor(dialer: Dialer, options: Pick<LdapOptions, 'account' | 'poolSize' | 'timeout'>) {
    this.#dialer = dialer;
    this.#options = options;
  }

  stats(): PoolStats {
    const idle = this.#idle.filter((connection) => connection.isIdle).length;
    return { open: idle + this.#busy, busy: this.#busy, waiting: this.#waiters.size };
  }

  /** Where `isRepeatable`, work that finds its idle connection dead runs again on a new one. */
  async use<T>(work: (connection: Connection) => Promise<T>, isRepeatable: boolean): Promise<T> {
    const { connection, isReused } = await this.#acquire();
    try {
      const outcome = await work(connection);
      this.#giveBack(connection);
      return outcome;
    } catch (error) {
      this.#giveBack(connection, error);
      if (isRepeatable && isReused && isFault(error, 'unreachable')) return this.use(work, false);
      throw error;
    }
  }

  /** As `use`, for a read in steps. It is repeatable until it has yielded something. */
  async *stream<T>(
    work: (connection: Connection) => AsyncGenerator<T, T>,
    signal: AbortSignal | undefined,
  ): AsyncGenerator<T, T> {
    for (let isRepeatable = true; ; isRepeatable = false) {
      if (signal?.aborted) throw cancelledError(signal);
      const { connection, isReused } = await this.#acquire(signal);
      const cancel = (): void => connection.close(cancelledError(signal));
      let failure: unknown;
      signal?.addEventListener('abort', cancel);
      try {
        if (signal?.aborted) cancel();
        const steps = work(connection);
        let step;
        while (!(step = await steps.next()).done) {
          isRepeatable = false;
          yield step.value;
        }
        return step.value;
      } catch (error) {
        if (!signal?.aborted) failure = error;
        if (!isRepeatable || !isReused || !isFault(error, 'unreachable')) throw error;
      } finally {
        signal?.removeEventListener('abort', cancel);
        this.#giveBack(connection, failure);
      }
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#closeIdle();
    for (const settle of this.#waiters) settle(closedError());
  }

  async #acquire(signal?: AbortSignal): Promise<Lease> {
    if (this.#isClosed) throw closedError();
    if (this.#busy < this.#options.poolSize) this.#busy++;
    else await this.#waitForTurn(signal);
    for (let connection; (connection = this.#idle.pop());) {
      // After a failover all work moves, so that a read finds the write before it.
      if (connection.isIdle && connection.url === this.#dialer.url) {
        return { connection, isReused: true };
      }
      connection.close();
    }
    try {
      const connection = await this.#dialer.dial(this.#options.account, signal);
      return { connection, isReused: false };
    } catch (error) {
      this.#passTurn();
      throw error;
    }
  }

  #giveBack(connection: Connection, failure?: unknown): void {
    // What broke one link has likely broken the idle ones, and each would cost a timeout to find.
    if (isFault(failure, 'unreachable', 'timeout')) this.#closeIdle();
    if (connection.isIdle) this.#idle.push(connection);
    else connection.close();
    this.#passTurn();
  }

  #closeIdle(): void {
    for (const connection of this.#idle) connection.close();
    this.#idle = [];
  }

  #passTurn(): void {
    const [next] = this.#waiters;
    if (next) next();
    else this.#busy--;
  }

  #waitForTurn(signal?: AbortSignal): Promise<void> {
    const { poolSize, timeout } = this.#options;
    const overloaded = (how: string): DirectoryError =>
      new DirectoryError(
        'timeout',
        `All ${poolSize} LDAP connections are busy, and ${how}. Check the server, or raise LDAP_POOL_SIZE.`,
      );
    return new Promise((resolve, reject) => {
      if (this.#waiters.size >= poolSize * WAITERS_PER_CONNECTION) {
        throw overloaded(`${this.#waiters.size} operations already wait`);
      }
      const settle = (failure?: DirectoryError): void => {
        this.#waiters.delete(settle);
        clearTimeout(timer);
        signal?.removeEventListener('abort', cancel);
        if (failure) reject(failure);
        else resolve();
      };
      const cancel = (): void => settle(cancelledError(signal));
      const timer = setTimeout(
        () => settle(overloaded(`none came free in ${timeout} ms`)),
        timeout,
      );
      signal?.addEventListener('abort', cancel);
      this.#waiters.add(settle);
    });
  }
}
