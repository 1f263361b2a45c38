import { GatewayError, messageOf } from '../../common/errors.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { entryId, type Entry } from '../entry.ts';
import { decodeValue } from './decode-text.ts';
import { LineUnfolder, type LdifLine, type ThrowLdifError } from './ldif-lines.ts';
import { LdifRecord, parseAttributeDescription, type AttributeDescription } from './ldif-record.ts';
import { flatCopy } from './value-memory.ts';

/** ldapsearch writes these fields between entries. They contain no data of any entry. */
const LDAPSEARCH_FIELDS = new Set(['search', 'matcheddn', 'text', 'ref', 'control', 'sortresult']);
const MAX_CACHED_DESCRIPTIONS = 4096;

/**
 * Parses an export of a directory in LDIF (RFC 2849). Throws BAD_USER_INPUT with the number of the
 * invalid line.
 */
export function parseLdif(text: string): Entry[] {
  const parser = new LdifParser('LDIF');
  return parser.push(text).concat(parser.end());
}

/** Parses LDIF in chunks of any size, and returns the entries that each chunk completes. */
export class LdifParser {
  readonly #fail: ThrowLdifError;
  readonly #lines: LineUnfolder;
  readonly #descriptions = new Map<string, AttributeDescription>();
  /** The line number of each DN and id so far, to report duplicates. */
  readonly #lineByKey = new Map<string, number>();
  #entries: Entry[] = [];
  #record: LdifRecord | undefined;
  /** The line at which the output of ldapsearch began, until its `result:` line arrives. */
  #awaitedResultLine: number | undefined;
  /** The line at which ldapsearch announced another page, until the last page arrives. */
  #awaitedPageLine: number | undefined;

  constructor(source: string) {
    this.#fail = (line, problem) => {
      const message = `${source}, line ${line}: ${problem.replace(/\.$/, '')}.`;
      throw new GatewayError('BAD_USER_INPUT', message, { details: { line } });
    };
    this.#lines = new LineUnfolder((line) => this.#read(line), this.#fail);
  }

  push(text: string): Entry[] {
    this.#lines.push(text);
    return this.#takeEntries();
  }

  end(): Entry[] {
    this.#lines.end();
    this.#closeRecord();
    this.#requireResult();
    if (this.#awaitedPageLine)
      this.#fail(this.#awaitedPageLine, 'the export is incomplete: no last page follows');
    return this.#takeEntries();
  }

  #takeEntries(): Entry[] {
    const entries = this.#entries;
    this.#entries = [];
    return entries;
  }

  #read(line: LdifLine): void {
    if (line.text === '') this.#closeRecord();
    else if (line.text.startsWith('#')) this.#readComment(line.text, line.number);
    else this.#readValueLine(line);
  }

  #readValueLine({ text, number, afterSpaces }: LdifLine): void {
    const colon = text.indexOf(':');
    const description = colon > 0 ? this.#cachedDescription(text.slice(0, colon)) : undefined;
    if (!description) return this.#fail(number, 'expected "attribute: value"');
    const { key } = description;
    const value = this.#parseValue(text, colon + 1, number);

    if (key === 'dn') {
      if (this.#record && !afterSpaces) this.#fail(number, 'a blank line must come before "dn:"');
      this.#closeRecord();
      this.#record = new LdifRecord(this.#parseDn(value, number), number, this.#fail);
    } else if (!this.#record || (afterSpaces && key === 'search')) {
      this.#closeRecord();
      this.#readBetweenEntries(key, value.toString(), number);
    } else if (key === 'changetype') {
      if (value.toString().toLowerCase() === 'add') return;
      this.#fail(number, 'this is a change, not an entry; only "changetype: add" can be read');
    } else if (key !== 'control' || !this.#record.isEmpty) {
      this.#record.add(description, value, number);
    }
  }

  #readComment(text: string, line: number): void {
    if (text.trimEnd() === '# extended LDIF') {
      this.#requireResult();
      this.#awaitedResultLine = line;
    } else if (text.startsWith('# pagedresults:')) {
      this.#trackPaging(text, line);
    }
  }

  #readBetweenEntries(key: string, value: string, line: number): void {
    if (key === 'version') {
      if (value !== '1') this.#fail(line, 'only version 1 of LDIF can be read');
    } else if (key === 'result') {
      this.#awaitedResultLine = undefined;
      if (/^0\b/.test(value)) return;
      const result = JSON.stringify(value.slice(0, 80));
      this.#fail(line, `the export is incomplete: its search ended with ${result}`);
    } else if (key === 'pagedresults') {
      this.#trackPaging(value, line);
    } else if (!LDAPSEARCH_FIELDS.has(key)) {
      this.#fail(line, 'an entry must start with "dn:", and must not contain a blank line');
    }
  }

  #trackPaging(text: string, line: number): void {
    this.#awaitedPageLine = /cookie=\S/.test(text) ? line : undefined;
  }

  #requireResult(): void {
    if (!this.#awaitedResultLine) return;
    const problem = 'the export is incomplete: the search that starts here has no "result:" line';
    this.#fail(this.#awaitedResultLine, problem);
  }

  #closeRecord(): void {
    if (!this.#record) return;
    const { line } = this.#record;
    const entry = this.#record.finish();
    this.#record = undefined;
    const id = entryId(entry);
    const sameDn = this.#lineByKey.get(entry.dn.key);
    if (sameDn) this.#fail(line, `the entry at line ${sameDn} has the same DN`);
    const sameId = this.#lineByKey.get(id);
    if (sameId) this.#fail(line, `the entry at line ${sameId} has the same UUID`);
    this.#lineByKey.set(entry.dn.key, line).set(flatCopy(id), line);
    this.#entries.push(entry);
  }

  #cachedDescription(text: string): AttributeDescription | undefined {
    const cached = this.#descriptions.get(text);
    if (cached) return cached;
    const copy = flatCopy(text);
    const description = parseAttributeDescription(copy.trimEnd());
    if (description && this.#descriptions.size < MAX_CACHED_DESCRIPTIONS) {
      this.#descriptions.set(copy, description);
    }
    return description;
  }

  #parseValue(text: string, start: number, line: number): string | Buffer {
    if (text[start] === '<') this.#fail(line, 'a ":<" URL is never opened; put the value here');
    if (text[start] !== ':') return withoutPadding(text, start);
    const base64 = withoutPadding(text, start + 1);
    if (base64.length % 4 !== 0 || !/^[A-Za-z0-9+/]*={0,2}$/.test(base64)) {
      this.#fail(line, 'the value after "::" is not base64');
    }
    return Buffer.from(base64, 'base64');
  }

  #parseDn(value: string | Buffer, line: number): Dn {
    try {
      return Dn.parse(typeof value === 'string' ? flatCopy(value) : decodeValue(value));
    } catch (error) {
      return this.#fail(line, messageOf(error));
    }
  }
}

/**
 * Trims spaces and tabs, except an escaped one at the end. Export tools use base64 for a value that
 * really ends in a space, so a plain trailing space is a typing error.
 */
function withoutPadding(text: string, from: number): string {
  const isBlank = (index: number): boolean => text[index] === ' ' || text[index] === '\t';
  let start = from;
  let end = text.length;
  while (isBlank(start)) start++;
  while (end > start && isBlank(end - 1) && text[end - 2] !== '\\') end--;
  return text.slice(start, end);
}
