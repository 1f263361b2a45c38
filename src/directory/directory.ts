import type { Dn } from '../ldap-syntax/dn.ts';
import type { Filter } from '../ldap-syntax/filter.ts';
import { isDirectoryError } from './directory-error.ts';
import type { Entry } from './entry.ts';

/**
 * The interface to an LDAP server, or to an export of one in an LDIF file. Every method finishes
 * within a timeout, and fails only with a `DirectoryError`.
 */
export interface Directory {
  describe(): Promise<DirectoryInfo>;

  /**
   * Yields pages of entries, in no particular order. The iteration ends normally only if the result
   * is complete. It throws if the server truncates the result, or if the base does not exist
   * (`noSuchEntry`). Referrals are logged, but not followed.
   */
  search(request: Search, signal?: AbortSignal): AsyncIterable<readonly Entry[]>;

  /**
   * Performs one atomic write. A write is never retried, because its outcome is unknown after a
   * lost connection.
   */
  write(operation: WriteOperation): Promise<void>;

  /**
   * Binds as `dn` on a connection that no other work uses. An empty password returns false without
   * being sent to the server.
   */
  verifyPassword(dn: Dn, password: string): Promise<boolean>;

  /** Returns the position of the latest write under `base`, if the server reports positions. */
  position(base: Dn): Promise<Position | undefined>;

  /**
   * Opens the change feed, which yields batches of changes to the matching entries. The iteration
   * ends when `signal` aborts. It throws if the connection fails or times out, or if the server
   * refuses the request. After a `staleCookie` error, the caller must start again without a cookie.
   *
   * A cookie is a text that says where an earlier feed stopped. Without a cookie, the feed first
   * sends every entry and then `prune`. The feed reads no faster than its consumer. As in LDAP, the
   * move of a subtree may be reported only for the subtree's root.
   */
  watch(request: WatchRequest, signal: AbortSignal): AsyncIterable<readonly FeedEvent[]>;

  close(): Promise<void>;
}

export interface DirectoryInfo {
  readonly product:
    | 'openldap'
    | 'active-directory'
    | '389ds'
    | 'apacheds'
    | 'lldap'
    | 'glauth'
    | 'authentik'
    | 'embedded'
    | 'other';
  /** The top DNs of the trees that the server holds. The default one comes first. */
  readonly namingContexts: readonly Dn[];
  /** The protocol that `watch` uses. `poll` means that the server does not support `watch`. */
  readonly feed: 'sync' | 'dirsync' | 'psearch' | 'embedded' | 'poll';
  /** True if the server supports `onlyIf` (RFC 4528). Otherwise such a write is `unsupported`. */
  readonly assertions: boolean;
}

export interface Search {
  readonly base: Dn;
  readonly scope: 'base' | 'one' | 'sub';
  readonly filter: Filter;
  /**
   * Names are case-insensitive, and unknown names are ignored. `*` means all attributes except the
   * operational ones, such as `entryUUID`.
   */
  readonly attributes: readonly string[];
  /** If true, OpenLDAP leaves out the values that its dynlist overlay computes. */
  readonly isStoredOnly?: boolean;
}

export interface Modification {
  /**
   * Without values, both `delete` and `replace` remove the attribute. If the attribute does not
   * exist, `delete` fails and `replace` does nothing.
   */
  readonly type: 'add' | 'delete' | 'replace';
  readonly attribute: string;
  readonly values: readonly string[];
}

/** A write with `onlyIf` fails with `changedMeanwhile` unless the entry matches that filter. */
export type WriteOperation =
  | { readonly type: 'add'; readonly entry: Entry }
  | {
      readonly type: 'modify';
      readonly dn: Dn;
      readonly changes: readonly Modification[];
      readonly onlyIf?: Filter;
    }
  | { readonly type: 'delete'; readonly dn: Dn; readonly onlyIf?: Filter }
  /** Renames or moves an entry and all entries below it. The old RDN's value is removed. */
  | { readonly type: 'rename'; readonly dn: Dn; readonly to: Dn };

/**
 * A point in the directory's history. It maps each server that has accepted writes to a value that
 * identifies its latest write and sorts as text: a change sequence number (CSN) in OpenLDAP, or a
 * zero-padded update sequence number (USN) in Active Directory. Every write advances the position,
 * including a deletion.
 *
 * 389 DS and ApacheDS have no such value. Their position is a time (see `ClockPositions`), so it also
 * advances without a write.
 */
export type Position = Readonly<Record<string, string>>;

/** True if the data at `position` is certain to include every write up to `wanted`. */
export function positionIncludes(
  position: Position | undefined,
  wanted: Position | undefined,
): boolean {
  if (!position || !wanted) return false;
  const latestWrites = Object.entries(wanted);
  return (
    latestWrites.length > 0 &&
    latestWrites.every(([server, write]) => (position[server] ?? '') >= write)
  );
}

export interface WatchRequest extends Omit<Search, 'scope'> {
  /** The cookie of an earlier `current` event, after which the feed resumes. */
  readonly cookie?: string;
  /**
   * The pause, in milliseconds, between two listings of all entries. A persistent search needs them
   * to find what the server does not report. The default is Infinity.
   */
  readonly listInterval?: number;
}

/** An event of a change feed. The ids are the values that `entryId` returns. */
export type FeedEvent =
  /** An entry was added, changed or renamed. The event contains the complete entry. */
  | { readonly type: 'entry'; readonly entry: Entry }
  /** These entries were deleted, or no longer match the request. */
  | { readonly type: 'deleted'; readonly ids: readonly string[] }
  /** These entries have not changed since the cookie was issued. */
  | { readonly type: 'present'; readonly ids: readonly string[] }
  /** Every entry that had no `entry` or `present` event since the feed opened has been deleted. */
  | { readonly type: 'prune' }
  /**
   * The events so far add up to a complete and current state. The feed sends this event when it has
   * caught up, after each later change, and after each heartbeat that the server answers.
   */
  | {
      readonly type: 'current';
      readonly cookie?: string;
      readonly position?: Position;
      /** True if there may be further changes, which only a read of all entries can find. */
      readonly needsFullCheck?: boolean;
    };

export async function searchAll(
  directory: Pick<Directory, 'search'>,
  request: Search,
  signal?: AbortSignal,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const page of directory.search(request, signal)) {
    for (const entry of page) entries.push(entry);
  }
  return entries;
}

/** Like `searchAll`, but returns no entries if the base does not exist. */
export async function searchAllOrEmpty(
  directory: Pick<Directory, 'search'>,
  request: Search,
  signal?: AbortSignal,
): Promise<Entry[]> {
  try {
    return await searchAll(directory, request, signal);
  } catch (error) {
    if (isDirectoryError(error, 'noSuchEntry')) return [];
    throw error;
  }
}
