import { LRUCache } from 'lru-cache';
import type { Filter } from '../../ldap-syntax/filter.ts';
import { equalityKeys, matchingRuleOf } from '../../ldap-syntax/matching-rules.ts';
import { attributeKey } from '../../ldap-syntax/name.ts';
import type { Entry } from '../entry.ts';

/** Maps a normalized value to its entries' DN keys. Most values have one, which needs no set. */
type ValueIndex = Map<string, string | Set<string>>;
type Bucket = ReadonlySet<string>;
type AllEntries = () => Iterable<[dnKey: string, entry: Entry]>;

const MAX_INDEXES = 24;

/** Finds entries by attribute value. An attribute is indexed when a filter first compares it. */
export class EqualityIndex {
  readonly #indexes = new LRUCache<string, ValueIndex>({ max: MAX_INDEXES });
  readonly #entries: AllEntries;

  constructor(entries: AllEntries) {
    this.#entries = entries;
  }

  /**
   * Returns sets whose union contains every match, and perhaps other entries. Returns undefined if
   * the index cannot narrow the search.
   */
  candidates(filter: Filter): Bucket[] | undefined {
    if (filter.type === 'equal')
      return this.#entriesWithValue(attributeKey(filter.attribute), filter.value);
    if (filter.type !== 'and' && filter.type !== 'or') return undefined;
    const parts = filter.filters.map((part) => this.candidates(part));
    const indexedParts = parts.filter((part) => part !== undefined);
    if (filter.type === 'and') return indexedParts.sort((a, b) => totalSize(a) - totalSize(b))[0];
    return indexedParts.length === parts.length ? indexedParts.flat() : undefined;
  }

  add(entry: Entry): void {
    this.#indexes.forEach((index, key) => addToIndex(index, key, entry.dn.key, entry));
  }

  remove(entry: Entry): void {
    this.#indexes.forEach((index, key) => {
      for (const normalized of normalizedValues(entry, key)) {
        const indexed = index.get(normalized);
        if (indexed instanceof Set) indexed.delete(entry.dn.key);
        if (indexed === entry.dn.key || (indexed instanceof Set && indexed.size === 0))
          index.delete(normalized);
      }
    });
  }

  #entriesWithValue(key: string, value: string): Bucket[] | undefined {
    const normalized = matchingRuleOf(key).normalize(value);
    if (key === 'objectclass' && normalized === 'top') return undefined;
    let index = this.#indexes.get(key);
    if (!index) {
      this.#indexes.set(key, (index = new Map() as ValueIndex));
      for (const [dnKey, entry] of this.#entries()) addToIndex(index, key, dnKey, entry);
    }
    const indexed = normalized === undefined ? undefined : index.get(normalized);
    if (!indexed) return [];
    return [indexed instanceof Set ? indexed : new Set([indexed])];
  }
}

export function totalSize(buckets: readonly Bucket[]): number {
  return buckets.reduce((sum, bucket) => sum + bucket.size, 0);
}

function addToIndex(index: ValueIndex, key: string, dnKey: string, entry: Entry): void {
  for (const normalized of normalizedValues(entry, key)) {
    const indexed = index.get(normalized);
    if (indexed instanceof Set) indexed.add(dnKey);
    else index.set(normalized, indexed && indexed !== dnKey ? new Set([indexed, dnKey]) : dnKey);
  }
}

function normalizedValues({ dn, attributes }: Entry, key: string): string[] {
  if (key === 'entrydn') return [dn.key];
  const result = key === 'distinguishedname' ? [dn.key] : [];
  for (const [name, values] of attributes) {
    if (name !== key && !(name[key.length] === ';' && name.startsWith(key))) continue;
    for (const value of values) result.push(...equalityKeys(key, value));
  }
  return key === 'objectclass' ? result.filter((normalized) => normalized !== 'top') : result;
}
