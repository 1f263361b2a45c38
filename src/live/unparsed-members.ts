import type { Entry } from '../directory/entry.ts';
import type { EntryReader } from '../directory/layout/entry-reader.ts';
import { memberAddress } from '../directory/layout/member-lists.ts';
import type { Relationship } from '../model/fact.ts';

/** The member values in a group's own entry, which become relationships only on demand. */
export class UnparsedMembers {
  readonly #reader: EntryReader;
  readonly #entry: Entry;
  /** For each member attribute, the address key of each value. */
  #keys: Map<string, readonly string[]> | undefined;

  constructor(reader: EntryReader, entry: Entry) {
    this.#reader = reader;
    this.#entry = entry;
  }

  /** Returns the relationships that start at the addresses whose keys are wanted. */
  parse(isWanted: (addressKey: string) => boolean): Relationship[] {
    const { dn, attributes } = this.#entry;
    const wanted = [...(this.#keys ??= this.#readKeys())].map(([attribute, keys]) => {
      const values = attributes.get(attribute) ?? [];
      return [attribute, values.filter((_, index) => isWanted(keys[index] as string))] as const;
    });
    if (wanted.every(([, values]) => values.length === 0)) return [];
    return this.#reader.groupMembers({ dn, attributes: new Map([...attributes, ...wanted]) });
  }

  #readKeys(): Map<string, readonly string[]> {
    const keys = new Map<string, readonly string[]>();
    for (const { attribute } of this.#reader.memberListsOf(this.#entry)) {
      const values = this.#entry.attributes.get(attribute);
      if (!values) continue;
      keys.set(
        attribute,
        values.map((value) => memberAddress(attribute, value).key),
      );
    }
    return keys;
  }
}
