import { Dn } from '../../ldap-syntax/dn.ts';
import { entryId, type Entry } from '../entry.ts';

const LOOKS_LIKE_DN = /,\s*dc=[^,]+$/i;

/**
 * Tracks the DN of each object in a domain, and the DN references (such as `member` values) in the
 * entries that the change feed has sent. Active Directory stores a DN reference as a pointer, so a
 * rename or a deletion changes the values in other entries, and DirSync does not report those
 * entries.
 */
export class DomainIndex {
  readonly #dnById = new Map<string, Dn>();
  /** Hashes of the DN references in each entry. A collision only causes an unnecessary read. */
  readonly #referenceHashes = new Map<string, Int32Array>();
  readonly #sentIds = new Set<string>();

  /** The ids of the entries that the feed has sent, and has not reported as deleted. */
  get sentIds(): ReadonlySet<string> {
    return this.#sentIds;
  }

  /** The ids of all objects whose DN is known. */
  get knownIds(): string[] {
    return [...this.#dnById.keys()];
  }

  dnOf(id: string): Dn | undefined {
    return this.#dnById.get(id);
  }

  /**
   * Records the current DN of an object, or undefined for a deleted object. Returns the former DN,
   * by id, of each object that was moved or deleted. For a move, that includes all objects below
   * the moved one.
   */
  setOrRemoveDn(id: string, dn: Dn | undefined): Map<string, Dn> {
    const former = this.#dnById.get(id);
    const formerDns = new Map<string, Dn>();
    if (dn) this.#dnById.set(id, dn);
    else this.#dnById.delete(id);
    if (!former || former.text === dn?.text) return formerDns;
    formerDns.set(id, former);
    if (!dn) return formerDns;
    for (const [otherId, otherDn] of this.#dnById) {
      if (otherId === id || !otherDn.isWithin(former) || otherDn.equals(former)) continue;
      formerDns.set(otherId, otherDn);
      this.#dnById.set(otherId, otherDn.moved(former, dn));
    }
    return formerDns;
  }

  trackSent(entry: Entry): void {
    const id = entryId(entry);
    const hashes = [...entry.attributes.values()]
      .flat()
      .flatMap((value) => (LOOKS_LIKE_DN.test(value) ? (Dn.tryParse(value) ?? []) : []))
      .map(hash);
    this.#sentIds.add(id);
    if (hashes.length > 0) this.#referenceHashes.set(id, Int32Array.from(hashes));
    else this.#referenceHashes.delete(id);
  }

  /** Stops tracking an entry's references, and returns true if the entry was tracked. */
  untrackSent(id: string): boolean {
    this.#referenceHashes.delete(id);
    return this.#sentIds.delete(id);
  }

  /** Returns the ids of the sent entries that have a DN reference to any of `targets`. */
  idsReferencing(targets: readonly Dn[]): string[] {
    if (targets.length === 0) return [];
    const wanted = new Set(targets.map(hash));
    return [...this.#referenceHashes]
      .filter(([, hashes]) => hashes.some((reference) => wanted.has(reference)))
      .map(([id]) => id);
  }
}

/** Computes the FNV-1a hash of a DN. */
function hash({ key }: Dn): number {
  let value = 0x811c9dc5;
  for (let index = 0; index < key.length; index++)
    value = Math.imul(value ^ key.charCodeAt(index), 0x01000193);
  return value;
}
