import { Dn } from '../../ldap-syntax/dn.ts';
import type { Entry } from '../entry.ts';
import { flatCopy } from '../ldif/value-memory.ts';

export type PackedEntry = string;

/** The DN, and then for each attribute the number of its name and its one value or its values. */
type Fields = [dn: string, ...attributes: (number | string | readonly string[])[]];

/**
 * Stores an entry as one string of JSON, which takes much less memory than its objects.
 * Only the packer that made a string can unpack it.
 */
export class EntryPacker {
  readonly #names: string[] = [];
  readonly #numberByName = new Map<string, number>();

  pack({ dn, attributes }: Entry): PackedEntry {
    const fields: Fields = [dn.text];
    for (const [name, values] of attributes) {
      fields.push(this.#numberOf(name), values.length === 1 ? (values[0] as string) : values);
    }
    return flatCopy(JSON.stringify(fields));
  }

  unpack(packed: PackedEntry): Entry {
    const fields = JSON.parse(packed) as Fields;
    const attributes = new Map<string, readonly string[]>();
    for (let at = 1; at < fields.length; at += 2) {
      const name = this.#names[fields[at] as number] as string;
      const values = fields[at + 1] as string | string[];
      attributes.set(name, typeof values === 'string' ? [values] : values);
    }
    return { dn: Dn.parse(fields[0]), attributes };
  }

  #numberOf(name: string): number {
    let number = this.#numberByName.get(name);
    if (number === undefined) this.#numberByName.set(name, (number = this.#names.push(name) - 1));
    return number;
  }
}
