import { randomInt } from 'node:crypto';
import type { User } from '../model.ts';

// A record is these four numbers, and then its slots. Offset 0 means no record.
const [PREVIOUS, HASH, USER, COUNT, SLOTS] = [0, 1, 2, 3, 4];
const NOBODY = -1;
const SEED = randomInt(2 ** 31);

/**
 * Users by name, each with the slots of their own groups and roles, packed side by side: reaching
 * the same through the store's maps and lists waits for memory some twenty times.
 *
 * It is only ever added to, and a name's latest record counts. So a snapshot reads it up to the
 * `end` that it had then. It may lack any user, and the store is asked instead.
 */
export class UserIndex {
  /** The offset of each chain's latest record. */
  readonly #chains: Int32Array;
  readonly #users: User[] = [];
  #records: Int32Array;
  #end = 1;

  constructor(expectedUsers: number) {
    this.#chains = new Int32Array(2 ** Math.ceil(Math.log2(2 * expectedUsers + 1)));
    this.#records = new Int32Array(2 * SLOTS * expectedUsers);
  }

  get end(): number {
    return this.#end;
  }

  add(user: User, slots: readonly number[]): void {
    this.#append(user.nameKey, this.#users.push(user) - 1, slots);
  }

  forget(nameKey: string): void {
    this.#append(nameKey, NOBODY, []);
  }

  userNamed(nameKey: string, end: number): User | undefined {
    const user = this.#userAt(this.#find(nameKey, end));
    return user?.nameKey === nameKey ? user : undefined;
  }

  slotsOf(user: User, end: number): number[] | undefined {
    const record = this.#find(user.nameKey, end);
    if (this.#userAt(record) !== user) return undefined;
    const slots = new Array<number>(this.#read(record + COUNT));
    for (let at = 0; at < slots.length; at++) slots[at] = this.#read(record + SLOTS + at);
    return slots;
  }

  /** Of two names with one hash, the later hides the earlier. */
  #find(nameKey: string, end: number): number {
    const hash = hashOf(nameKey);
    let record = this.#chains[hash & (this.#chains.length - 1)] ?? 0;
    while (record > 0 && (record >= end || this.#read(record + HASH) !== hash)) {
      record = this.#read(record + PREVIOUS);
    }
    return record;
  }

  #userAt(record: number): User | undefined {
    const user = record > 0 ? this.#read(record + USER) : NOBODY;
    return user === NOBODY ? undefined : this.#users[user];
  }

  #read(offset: number): number {
    return this.#records[offset] ?? 0;
  }

  #append(nameKey: string, user: number, slots: readonly number[]): void {
    const [record, hash] = [this.#end, hashOf(nameKey)];
    const chain = hash & (this.#chains.length - 1);
    this.#end += SLOTS + slots.length;
    if (this.#end > this.#records.length) {
      const larger = new Int32Array(Math.ceil(1.25 * this.#end));
      larger.set(this.#records);
      this.#records = larger;
    }
    this.#records.set([this.#chains[chain] ?? 0, hash, user, slots.length], record);
    this.#records.set(slots, record + SLOTS);
    this.#chains[chain] = record;
  }
}

/** Seeded, so that nobody can choose names that fall in one chain. */
function hashOf(text: string): number {
  let hash = SEED;
  for (let at = 0; at < text.length; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}
