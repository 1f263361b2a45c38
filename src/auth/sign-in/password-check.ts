import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import { GatewayError } from '../../common/errors.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { foldName } from '../../ldap-syntax/name.ts';
import { AttemptLimiter } from './attempt-limiter.ts';
import { clientNetwork } from './ip-addresses.ts';
import { unauthenticatedError } from './sign-in-errors.ts';

interface PasswordAccount {
  readonly id: string;
  readonly dn: Dn;
  readonly active: boolean;
}

/** The directory operations that a password check needs. */
export interface PasswordBackend {
  /** May throw AMBIGUOUS_NAME. */
  findUser(username: string): Promise<PasswordAccount | undefined>;
  /** Returns false for a wrong password. Throws if the directory is unavailable. */
  verifyPassword(dn: Dn, password: string): Promise<boolean>;
}

export const DEFAULT_MAX_FAILURES = 10;

/** The limit for an IP address is this many times higher, because many people can share it. */
const USERS_PER_ADDRESS = 10;
/**
 * A failed check takes at least this long, so its timing does not reveal whether the user exists.
 * Only an existing, active user causes a bind.
 */
const MIN_FAILURE_DURATION = 200;
const MAX_NAME_LENGTH = 1024;

/** Checks passwords against the directory. All callers share the same rate limits. */
export class PasswordChecker {
  readonly #backend: PasswordBackend;
  readonly #log: Logger;
  // The limiters are separate, so that many invented names cannot push a real user's counter out of
  // `#idLimiter`, which keeps a limited number of counters.
  readonly #addressLimiter: AttemptLimiter;
  readonly #nameLimiter: AttemptLimiter;
  readonly #idLimiter: AttemptLimiter;

  constructor(backend: PasswordBackend, maxFailures: number, log: Logger) {
    this.#backend = backend;
    this.#log = log;
    this.#addressLimiter = new AttemptLimiter(maxFailures * USERS_PER_ADDRESS);
    this.#nameLimiter = new AttemptLimiter(maxFailures);
    this.#idLimiter = new AttemptLimiter(maxFailures);
  }

  /**
   * Returns the user's id if the password is right and the user is active. A wrong password and an
   * unknown, ambiguous or inactive user all get the same error.
   */
  async authenticate(
    username: string,
    password: string,
    address: string | undefined,
  ): Promise<string> {
    const started = performance.now();
    if (isSafeToBind(username, password)) {
      const id = await this.#addressLimiter.run(clientNetwork(address ?? ''), () =>
        this.#nameLimiter.run(foldName(username), () => this.#bind(username, password)),
      );
      if (id !== undefined) return id;
    }
    // The username is not logged, because people sometimes type their password into that field.
    this.#log.info({ address }, 'A password was refused');
    await delay(Math.max(0, started + MIN_FAILURE_DURATION - performance.now()));
    throw unauthenticatedError('The username or the password is wrong.');
  }

  async #bind(username: string, password: string): Promise<string | undefined> {
    const user = await this.#findUser(username);
    if (!user?.active) return undefined;
    // Attempts are also limited by id, because the directory may accept several names for one user
    // that `foldName` treats as different.
    return this.#idLimiter.run(user.id, async () => {
      if (!(await this.#backend.verifyPassword(user.dn, password))) return undefined;
      // A bind names a DN. If another entry has taken that DN meanwhile, it was that entry's password.
      const after = await this.#findUser(username);
      return after?.id === user.id && after.dn.equals(user.dn) ? user.id : undefined;
    });
  }

  #findUser(username: string): Promise<PasswordAccount | undefined> {
    return this.#backend.findUser(username).catch((error: unknown) => {
      if (error instanceof GatewayError && error.code === 'AMBIGUOUS_NAME') return undefined;
      throw error;
    });
  }
}

/**
 * Rejects input that is unsafe for a bind. An empty password succeeds as an anonymous bind (RFC
 * 4513), and a server written in C cuts a password off at a NUL character.
 */
function isSafeToBind(username: string, password: string): boolean {
  const hasName = username.trim() !== '' && username.length <= MAX_NAME_LENGTH;
  return hasName && password !== '' && !password.includes('\0');
}
