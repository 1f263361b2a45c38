import type { Dn } from '../../ldap-syntax/dn.ts';
import type { Entry } from '../entry.ts';
import type { ChangeNotice } from './psearch-protocol.ts';
import type { SentEntries } from './sent-entries.ts';

/** 389 DS applies a changed role or class of service in the background, so a listing waits. */
const DEFINITION_DELAY_MS = 1_000;
/** For more entries than this, one full check is cheaper than a search for each entry. */
const MAX_REREADS = 1_000;

/** Lists the entries that a feed follows. Each has only the values that the server computes. */
export type ListEntries = (signal: AbortSignal) => AsyncIterable<readonly Entry[]>;

export interface Listing {
  /** The entries to read again. */
  readonly dns: readonly Dn[];
  /** The keys of the sent entries that the listing lacks. */
  readonly missingKeys: ReadonlySet<string>;
  readonly needsFullCheck: boolean;
}

/**
 * Finds the changes for which a persistent search sends no notice, by listing all DNs at an interval:
 *
 * - A value that a class of service or a role computes, such as `nsAccountLock`. The bind account
 *   usually cannot see the definition that has changed.
 * - An entry that such a value moves into or out of the filter.
 * - An entry that becomes hidden from the bind account, as when FreeIPA preserves a deleted user.
 */
export class SilentChanges {
  readonly #sent: SentEntries;
  readonly #list: ListEntries;
  readonly #interval: number;
  /** When the next listing is due, by the monotonic clock. */
  #dueAt: number;
  #isListing = false;
  /** By DN key, for the entries that had computed values in the last listing. */
  #computedValues = new Map<string, string>();
  /**
   * The entries with a notice since the last listing. They are read once more, because 389 DS sends
   * the notice of a plugin's write before the transaction ends, and none if the transaction fails.
   */
  readonly #noticedKeys = new Set<string>();
  /**
   * It is true at first, because a server does not confirm that a persistent search has begun. A
   * slow server could begin after the feed has read its first entries.
   */
  #needsFullCheck = true;

  constructor(sent: SentEntries, list: ListEntries, interval: number) {
    this.#sent = sent;
    this.#list = list;
    this.#interval = interval;
    this.#dueAt = performance.now() + interval;
  }

  /** It is Infinity from the start of a listing until `finish` is called. */
  get dueAt(): number {
    return this.#isListing ? Infinity : this.#dueAt;
  }

  onNotice({ dn, previousDn, isModified, isDefinition }: ChangeNotice): void {
    this.#noticedKeys.add(dn.key);
    // The access rules of a branch are in its top entry, and can hide attributes of all its entries.
    const isBranch = (isModified || previousDn) && this.#sent.isBranch(previousDn ?? dn);
    if (isBranch || isDefinition) this.#needsFullCheck = true;
    if (isDefinition) this.#dueAt = Math.min(this.#dueAt, performance.now() + DEFINITION_DELAY_MS);
  }

  async list(signal: AbortSignal): Promise<Listing> {
    const [needsFullCheck, noticedKeys] = [this.#needsFullCheck, new Set(this.#noticedKeys)];
    [this.#isListing, this.#needsFullCheck, this.#dueAt] = [true, false, Infinity];
    this.#noticedKeys.clear();
    const missingKeys = new Set(this.#sent.keys);
    const computedValues = new Map<string, string>();
    const [unknown, changed]: [Dn[], Dn[]] = [[], []];
    for await (const page of this.#list(signal)) {
      for (const { dn, attributes } of page) {
        const values = attributes.size > 0 ? JSON.stringify([...attributes]) : undefined;
        if (values) computedValues.set(dn.key, values);
        if (!missingKeys.delete(dn.key)) unknown.push(dn);
        else if (values !== this.#computedValues.get(dn.key) || noticedKeys.has(dn.key))
          changed.push(dn);
      }
    }
    this.#computedValues = computedValues;
    this.#dueAt = Math.min(this.#dueAt, performance.now() + this.#interval);
    const isWide = changed.length > MAX_REREADS;
    const dns = isWide ? unknown : unknown.concat(changed);
    return { dns, missingKeys, needsFullCheck: needsFullCheck || isWide };
  }

  /**
   * Call this when the feed has read all notices. Returns true if a full check is needed. That is
   * also so for missing entries, because a full check is blocked if most of the data has gone.
   */
  finish({ missingKeys, needsFullCheck }: Listing): boolean {
    this.#isListing = false;
    const ids = [...missingKeys].flatMap((key) =>
      this.#noticedKeys.has(key) ? [] : this.#sent.idsAt(key),
    );
    for (const id of ids) this.#sent.remove(id);
    return needsFullCheck || ids.length > 0;
  }
}
