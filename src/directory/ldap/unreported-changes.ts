import type { Dn } from '../../ldap-syntax/dn.ts';
import { ANY_ENTRY, equal, type Filter } from '../../ldap-syntax/filter.ts';
import type { Position } from '../directory.ts';
import { entryId, valuesOf, type Entry } from '../entry.ts';
import { readTimeToDie } from '../layout/server-expiry.ts';
import { earliestValueExpiry } from '../value-expiry.ts';
import type { DomainIndex } from './domain-index.ts';

const GRAPH_CLASSES = ['user', 'group', 'groupOfNames', 'organizationalUnit'];

/** Lists the `objectGUID` and `uSNChanged` of the domain's objects that match a filter. */
type ListObjects = (filter: Filter) => AsyncIterable<readonly Entry[]>;

/** An object that may have changed, with its current DN. A deleted object has no DN. */
export interface ObjectChange {
  readonly id: string;
  readonly dn: Dn | undefined;
}

/**
 * Finds the changes that DirSync does not report:
 *
 * - A deletion, if the account may not see tombstones (the remains of deleted objects).
 * - On Samba, any change to an object whose replication metadata the account may not read.
 * - The deletion of a dynamic object, which leaves no tombstone.
 * - The expiry of a time-limited link, which each domain controller removes by itself.
 */
export class UnreportedChanges {
  readonly #index: DomainIndex;
  readonly #list: ListObjects;
  #seesTombstones = false;
  /** The users, groups and other entries of the graph that DirSync seems to leave out. */
  readonly #unreportedIds = new Set<string>();
  /** The objects whose `uSNChanged` (the number of their latest write) was hidden last time. */
  #idsWithoutUsn = new Set<string>();
  readonly #dynamicIds = new Set<string>();
  /** For each entry, the time at which the server will delete the entry or one of its links. */
  readonly #expiries = new Map<string, number>();

  constructor(index: DomainIndex, list: ListObjects) {
    this.#index = index;
    this.#list = list;
  }

  /** The ids of the entries that must be read again, because a time in them has passed. */
  get expiredIds(): string[] {
    const now = Date.now();
    return [...this.#expiries].flatMap(([id, time]) => (time <= now ? id : []));
  }

  /** Call this for each object that DirSync reports. */
  onReported({ dn }: Entry, change: ObjectChange): void {
    this.#unreportedIds.delete(change.id);
    // The container of the tombstones is marked as deleted too, but its name has no "DEL:".
    this.#seesTombstones ||= !change.dn && dn.name.includes('\nDEL:');
  }

  /** Call this for each entry that the feed sends. */
  onSent(entry: Entry): void {
    const id = entryId(entry);
    const classes = valuesOf(entry, 'objectClass');
    const isNew = !this.#index.dnOf(id) && hasGuid(entry);
    if (isNew) this.#index.setOrRemoveDn(id, entry.dn);
    if (
      (isNew || this.#idsWithoutUsn.has(id)) &&
      classes.some((name) => GRAPH_CLASSES.includes(name))
    )
      this.#unreportedIds.add(id);
    if (classes.includes('dynamicObject')) this.#dynamicIds.add(id);
    const expiry = Math.min(readTimeToDie(entry), earliestValueExpiry(entry));
    if (expiry < Infinity) this.#expiries.set(id, expiry);
    else this.#expiries.delete(id);
  }

  onDeleted(id: string): void {
    this.#unreportedIds.delete(id);
    this.#dynamicIds.delete(id);
    this.#expiries.delete(id);
  }

  /** Returns the objects that may have changed after the position `since`. */
  async find(since: Position | undefined): Promise<ObjectChange[]> {
    const mustListAll = !this.#seesTombstones || this.#unreportedIds.size > 0;
    if (!mustListAll && this.#dynamicIds.size === 0) return [];
    const missing = new Set(mustListAll ? this.#index.knownIds : this.#dynamicIds);
    const filter = mustListAll ? ANY_ENTRY : equal('objectClass', 'dynamicObject');
    const sinceUsn = Number(Object.values(since ?? {})[0] ?? 0);
    const idsWithoutUsn = new Set<string>();
    const changes: ObjectChange[] = [];
    for await (const page of this.#list(filter)) {
      for (const entry of page.filter(hasGuid)) {
        const id = entryId(entry);
        const [usn] = valuesOf(entry, 'uSNChanged');
        missing.delete(id);
        if (usn === undefined) idsWithoutUsn.add(id);
        if (usn === undefined || Number(usn) > sinceUsn || this.#idsWithoutUsn.has(id))
          changes.push({ id, dn: entry.dn });
      }
    }
    this.#idsWithoutUsn = idsWithoutUsn;
    return changes.concat([...missing].map((id) => ({ id, dn: undefined })));
  }
}

/** The account may be allowed to see an object's name and nothing else. */
function hasGuid(entry: Entry): boolean {
  return entry.attributes.has('objectguid');
}
