import type { Dn } from '../../ldap-syntax/dn.ts';

/** Knows the DN and the id of each entry that a feed has sent, and has not reported as deleted. */
export class SentEntries {
  readonly #dnById = new Map<string, Dn>();
  /** A server may hold two entries whose DNs have the same key, such as two spellings of an accent. */
  readonly #idsByKey = new Map<string, string[]>();
  /** The keys of the DNs that have, or once had, a sent entry below them. */
  readonly #branchKeys = new Set<string>();

  /** The keys of all DNs. */
  get keys(): Iterable<string> {
    return this.#idsByKey.keys();
  }

  dnOf(id: string): Dn | undefined {
    return this.#dnById.get(id);
  }

  idsAt(key: string): readonly string[] {
    return this.#idsByKey.get(key) ?? [];
  }

  /** The ids of the entries at this DN and below it. */
  idsWithin(root: Dn): readonly string[] {
    if (!this.isBranch(root)) return this.idsAt(root.key);
    const ids = [];
    for (const [id, dn] of this.#dnById) if (dn.isWithin(root)) ids.push(id);
    return ids;
  }

  isBranch({ key }: Dn): boolean {
    return this.#branchKeys.has(key);
  }

  set(id: string, dn: Dn): void {
    this.remove(id);
    this.#dnById.set(id, dn);
    this.#idsByKey.set(dn.key, this.idsAt(dn.key).concat(id));
    for (let above = dn.parent; !this.isBranch(above); above = above.parent)
      this.#branchKeys.add(above.key);
  }

  remove(id: string): void {
    const key = this.#dnById.get(id)?.key;
    if (key === undefined) return;
    this.#dnById.delete(id);
    const others = this.idsAt(key).filter((other) => other !== id);
    if (others.length > 0) this.#idsByKey.set(key, others);
    else this.#idsByKey.delete(key);
  }
}
