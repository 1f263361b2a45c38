import type { Dn } from '../../ldap-syntax/dn.ts';
import { attributeKey } from '../../ldap-syntax/name.ts';
import { binaryCodec } from '../binary-values.ts';
import type { Entry } from '../entry.ts';
import { decodeValue } from './decode-text.ts';
import type { ThrowLdifError } from './ldif-lines.ts';
import { isLargeBinary, OMITTED_VALUE } from './value-memory.ts';

/** The part of an LDIF line before the colon: an attribute name with its options. */
export interface AttributeDescription {
  /**
   * The normalized name, such as `cn` or `cn;lang-fr`. The options `binary` and `range` are
   * removed, because they only describe the transfer.
   */
  readonly key: string;
  /**
   * Active Directory sends a long list in ranges, such as `member;range=0-1499`. `last` is
   * undefined for `*`, which marks the final range.
   */
  readonly range?: { readonly first: number; readonly last: number | undefined };
}

/** Returns undefined if the text is not a valid attribute description. */
export function parseAttributeDescription(text: string): AttributeDescription | undefined {
  const [type = '', ...options] = text.toLowerCase().split(';');
  if (!/^(?:[a-z][\w-]*|\d[\d.]*)$/.test(type)) return undefined;
  let range: AttributeDescription['range'];
  const kept: string[] = [];
  for (const option of options) {
    const [, first, last] = /^range=(\d+)-(\d+|\*)$/.exec(option) ?? [];
    if (first) range = { first: Number(first), last: last === '*' ? undefined : Number(last) };
    else if (!/^[\w-]+$/.test(option)) return undefined;
    else if (option !== 'binary') kept.push(option);
  }
  return { key: [attributeKey(type), ...kept.sort()].join(';'), range };
}

/** Collects the lines of one LDIF record, and builds its entry. */
export class LdifRecord {
  readonly line: number;
  readonly #dn: Dn;
  readonly #fail: ThrowLdifError;
  readonly #attributes = new Map<string, string[]>();
  /**
   * For each attribute with ranges, the number of values so far. `total` is set by the final range.
   */
  #ranges: Map<string, { line: number; count: number; total?: number }> | undefined;

  constructor(dn: Dn, line: number, fail: ThrowLdifError) {
    this.#dn = dn;
    this.line = line;
    this.#fail = fail;
  }

  get isEmpty(): boolean {
    return this.#attributes.size === 0;
  }

  add({ key, range }: AttributeDescription, value: string | Buffer, line: number): void {
    const text = this.#valueToText(key, value, line);
    const values = this.#attributes.get(key);
    if (values) values.push(text);
    else this.#attributes.set(key, [text]);
    if (!range) return;

    this.#ranges ??= new Map();
    const ranged = this.#ranges.get(key) ?? { line, count: 0 };
    this.#ranges.set(key, ranged);
    if (ranged.count < range.first || ranged.count > (range.last ?? Infinity)) {
      this.#fail(line, `the export is incomplete: the ranges of ${key} do not follow one another`);
    }
    ranged.count++;
    if (range.last === undefined) ranged.total = ranged.count;
  }

  finish(): Entry {
    for (const [key, { line, count, total }] of this.#ranges ?? []) {
      if (count === total) continue;
      this.#fail(
        line,
        `the export is incomplete: ${key} stops after ${count} values; ` +
          `add those of "${key};range=${count}-*"`,
      );
    }
    return { dn: this.#dn, attributes: this.#attributes };
  }

  #valueToText(key: string, value: string | Buffer, line: number): string {
    const codec = binaryCodec(key);
    if (!codec) {
      if (isLargeBinary(key, value)) return OMITTED_VALUE;
      return typeof value === 'string' ? value : decodeValue(value);
    }
    // Samba's tools write the text form. Binary values may also come without base64, if printable.
    const bytes = codec.toBytes(value.toString()) ?? Buffer.from(value);
    return codec.toText(bytes) ?? this.#fail(line, `the value is not a valid ${key}`);
  }
}
