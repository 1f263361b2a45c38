import type { Dn } from '../../ldap-syntax/dn.ts';
import type { Entry } from '../entry.ts';
import { EntryPacker, type PackedEntry } from './entry-packer.ts';

/**
 * Stores entries by DN. A branch exists as soon as it contains an entry, even if the branch's own
 * entry is missing. Entries are stored packed, so each read returns a new object. A _key_ is the
 * `key` of an entry's DN.
 */
export class EntryTree {
  readonly #packer = new EntryPacker();
  readonly #entries = new Map<string, PackedEntry>();
  readonly #children = new Map<string, Set<string>>();

  get size(): number {
    return this.#entries.size;
  }

  get(dn: Dn): Entry | undefined {
    return this.#entryAt(dn.key);
  }

  /** Yields each entry with the stored string of its key, which an index can share. */
  *all(): Iterable<[key: string, entry: Entry]> {
    for (const [key, packed] of this.#entries) yield [key, this.#packer.unpack(packed)];
  }

  /** Unpacks each entry only when the iteration reaches it. */
  *unpack(entries: readonly PackedEntry[]): Iterable<Entry> {
    for (const packed of entries) yield this.#packer.unpack(packed);
  }

  hasBranch(dn: Dn): boolean {
    return this.#entries.has(dn.key) || this.hasChildren(dn);
  }

  hasChildren(dn: Dn): boolean {
    return this.#children.has(dn.key);
  }

  set(entry: Entry): void {
    this.#entries.set(entry.dn.key, this.#packer.pack(entry));
    for (let key = entry.dn.key; key !== ''; key = parentKey(key)) {
      const parent = parentKey(key);
      const siblings = this.#children.get(parent);
      if (siblings) return void siblings.add(key);
      this.#children.set(parent, new Set([key]));
    }
  }

  delete(dn: Dn): void {
    this.#entries.delete(dn.key);
    let key = dn.key;
    while (key !== '' && !this.#entries.has(key) && !this.#children.has(key)) {
      const parent = parentKey(key);
      const siblings = this.#children.get(parent);
      siblings?.delete(key);
      if (siblings?.size === 0) this.#children.delete(parent);
      key = parent;
    }
  }

  /** Returns at most `limit` entries of a scope, with parents before their children. */
  inScope(base: Dn, scope: 'base' | 'one' | 'sub', limit: number = Infinity): PackedEntry[] {
    const found: PackedEntry[] = [];
    const levels: Iterable<string>[] = [
      scope === 'one' ? (this.#children.get(base.key) ?? []) : [base.key],
    ];
    for (const keys of levels) {
      for (const key of keys) {
        const entry = this.#entries.get(key);
        if (entry && found.push(entry) >= limit) return found;
        const children = scope === 'sub' && this.#children.get(key);
        if (children) levels.push(children);
      }
    }
    return found;
  }

  /** Returns the entries that have one of these keys and are in the scope. */
  withKeys(keys: Iterable<string>, base: Dn, scope: 'base' | 'one' | 'sub'): PackedEntry[] {
    const isInScope = (key: string): boolean =>
      (scope === 'one' ? parentKey(key) : key) === base.key ||
      (scope === 'sub' && key !== '' && isInScope(parentKey(key)));
    return [...keys].filter(isInScope).flatMap((key) => this.#entries.get(key) ?? []);
  }

  /**
   * Returns the naming contexts (the top DNs of the directory). For each top-level RDN, that is the
   * deepest DN whose branch contains all the entries below that RDN.
   */
  roots(): Dn[] {
    return [...(this.#children.get('') ?? [])].flatMap((top) => {
      let rootKey: string | undefined;
      let key: string | undefined = top;
      while (key !== undefined && !this.#entries.has(key)) {
        const children = this.#children.get(key);
        if (children?.size !== 1) rootKey ??= key;
        [key] = children ?? [];
      }
      // A branch without an entry of its own takes the spelling of its DN from an entry below it.
      let dn = this.#entryAt(key ?? '')?.dn;
      while (dn && rootKey !== undefined && dn.key !== rootKey) dn = dn.parent;
      return dn ?? [];
    });
  }

  #entryAt(key: string): Entry | undefined {
    const packed = this.#entries.get(key);
    return packed === undefined ? undefined : this.#packer.unpack(packed);
  }
}

function parentKey(key: string): string {
  const comma = key.indexOf(',');
  return comma < 0 ? '' : key.slice(comma + 1);
}
