import { GatewayError } from '../common/errors.ts';
import { foldName } from '../ldap-syntax/name.ts';
import type { User } from '../model/nodes.ts';
import type { AccountRequest } from './account-requests.ts';
import type { PosixAttributes } from './attributes.ts';
import type { IdSpace } from './options.ts';

/** The name and the number (UID or GID) of a user or a group on a Unix host. */
export interface PosixAccount {
  readonly name: string;
  readonly number: number;
  /** The first name that the account ever had. The home directory keeps it after a rename. */
  readonly originalName: string;
}

/** Maps a key to node ids. Most keys have a single id, which is stored without a `Set`. */
class IdIndex<K> {
  readonly #ids = new Map<K, string | Set<string>>();

  get(key: K): string[] {
    const ids = this.#ids.get(key) ?? [];
    return typeof ids === 'string' ? [ids] : [...ids];
  }

  addOrRemove(key: K, id: string, shouldAdd: boolean): void {
    const ids = this.#ids.get(key);
    if (ids instanceof Set) {
      if (shouldAdd) ids.add(id);
      else if (ids.delete(id) && ids.size === 0) this.#ids.delete(key);
    } else if (shouldAdd) {
      this.#ids.set(key, ids === undefined || ids === id ? id : new Set([ids, id]));
    } else if (ids === id) {
      this.#ids.delete(key);
    }
  }
}

/**
 * Indexes the POSIX accounts of all nodes, without any access check. An account stays here after
 * its node is deleted, so each returned id must still be looked up in a `View`.
 */
export class AccountIndex {
  /** The requests for an account whose name and number are not stored yet, by node id. */
  readonly pending: Map<string, AccountRequest> = new Map();
  readonly #byId = new Map<string, PosixAccount>();
  readonly #byName = { user: new Map<string, string>(), group: new Map<string, string>() };
  readonly #byNumber = { user: new IdIndex<number>(), group: new IdIndex<number>() };
  readonly #byEmailOrDisplayName = new IdIndex<string>();
  readonly #byOwnGid = new IdIndex<number>();
  readonly #usersWithOwnGid = new Set<string>();
  readonly #withdrawnIds = new Set<string>();

  /** Throws if the node's account was withdrawn. */
  find(id: string): PosixAccount | undefined {
    if (this.#withdrawnIds.has(id)) throw numberUnavailableError();
    return this.#byId.get(id);
  }

  /**
   * Returns the account of a node in the snapshot. Throws if the node has no account yet, because
   * an answer without that node would look complete.
   */
  get(id: string): PosixAccount {
    const account = this.find(id);
    if (!account) throw numberUnavailableError();
    return account;
  }

  /** Throws if no account has the name yet, but a pending request may still receive it. */
  findIdByName(space: IdSpace, name: string): string | undefined {
    const key = foldName(name);
    const id = this.#byName[space].get(key);
    if (id !== undefined) return this.get(id).name.toLowerCase() === key ? id : undefined;
    const withoutSuffix = key.replace(/_\d+$/, '');
    for (const request of this.pending.values()) {
      const requestedKey = request.requestedName?.toLowerCase();
      if (request.space === space && (requestedKey === key || requestedKey === withoutSuffix))
        throw numberUnavailableError();
    }
    return undefined;
  }

  /**
   * The result includes the nodes that had this UID or GID earlier, and the nodes whose request for
   * it is pending.
   */
  findIdsByNumber(space: IdSpace, number: number): string[] {
    const ids = this.#byNumber[space].get(number);
    for (const request of this.pending.values()) {
      const asksForNumber = request.space === space && request.directoryNumber === number;
      if (asksForNumber && request.requestedName !== undefined) ids.push(request.id);
    }
    return ids;
  }

  /** For a user without a display name, the username is matched in its place. */
  findUserIdsByEmailOrDisplayName(text: string): string[] {
    return this.#byEmailOrDisplayName.get(foldName(text));
  }

  findUserIdsByGid(gidNumber: number): string[] {
    return this.#byOwnGid.get(gidNumber);
  }

  /** Whether the user's entry has a valid `gidNumber`. */
  hasOwnGid(userId: string): boolean {
    return this.#usersWithOwnGid.has(userId);
  }

  set(space: IdSpace, id: string, account: PosixAccount): void {
    this.#byId.set(id, account);
    this.#byName[space].set(account.name.toLowerCase(), id);
    this.#byNumber[space].addOrRemove(account.number, id, true);
  }

  /** Stops serving the accounts that have this number. */
  withdraw(space: IdSpace, number: number): void {
    for (const id of this.#byNumber[space].get(number)) this.#withdrawnIds.add(id);
  }

  /** Adds a user to the indexes that do not depend on an account, or removes the user from them. */
  addOrRemoveUser(
    { id, name, displayName, email }: User,
    { gidNumber }: PosixAttributes,
    shouldAdd: boolean,
  ): void {
    this.#byEmailOrDisplayName.addOrRemove(foldName(displayName || name), id, shouldAdd);
    if (email) this.#byEmailOrDisplayName.addOrRemove(foldName(email), id, shouldAdd);
    if (gidNumber === undefined) return;
    this.#byOwnGid.addOrRemove(gidNumber, id, shouldAdd);
    if (shouldAdd) this.#usersWithOwnGid.add(id);
    else this.#usersWithOwnGid.delete(id);
  }
}

export function numberUnavailableError(): GatewayError {
  return new GatewayError(
    'DIRECTORY_UNAVAILABLE',
    'The answer needs a POSIX number that this gateway does not know yet, and the store of numbers is unavailable.',
  );
}
