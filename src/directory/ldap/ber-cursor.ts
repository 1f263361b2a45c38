import { DirectoryError } from '../directory-error.ts';

export const BOOLEAN = 0x01;
export const INTEGER = 0x02;
export const OCTETS = 0x04;
export const ENUMERATED = 0x0a;
export const SEQUENCE = 0x30;
export const SET = 0x31;

export function malformed(): DirectoryError {
  return new DirectoryError(
    'unreachable',
    "The server's answer is not LDAP. Check the scheme and the port in LDAP_URL.",
  );
}

/**
 * Reads BER in place. Unlike ldapts's reader it makes no buffer for each value, and a value that
 * overruns its message is an error instead of null.
 */
export class BerCursor {
  readonly buffer: Buffer;
  readonly end: number;
  at: number;

  constructor(buffer: Buffer, at: number = 0, end: number = buffer.length) {
    this.buffer = buffer;
    this.at = at;
    this.end = end;
  }

  /** The next element's tag; none at the end. */
  get tag(): number | undefined {
    return this.at < this.end ? this.buffer[this.at] : undefined;
  }

  /** Moves to the next element's content, and returns where that ends. */
  enter(tag: number): number {
    if (this.tag !== tag) throw malformed();
    const { buffer } = this;
    let at = this.at + 1;
    let length = buffer[at++] ?? 0;
    if (length >= 0x80) {
      const stop = at + length - 0x80;
      if (stop === at) throw malformed();
      for (length = 0; at < stop; at++) length = length * 256 + (buffer[at] ?? 0);
    }
    if (at + length > this.end) throw malformed();
    this.at = at;
    return at + length;
  }

  /** A cursor over the next element's content. This one moves past it. */
  inside(tag: number): BerCursor {
    const end = this.enter(tag);
    const content = new BerCursor(this.buffer, this.at, end);
    this.at = end;
    return content;
  }

  skip(tag: number): void {
    this.at = this.enter(tag);
  }

  /** A string of its own, which does not keep the buffer alive. */
  text(tag: number = OCTETS): string {
    const end = this.enter(tag);
    const text = this.buffer.toString(undefined, this.at, end);
    this.at = end;
    return text;
  }

  /** A view into the buffer. */
  bytes(tag: number = OCTETS): Buffer {
    const { buffer, at, end } = this.inside(tag);
    return buffer.subarray(at, end);
  }

  /** Read as unsigned: nothing that a server sends us is negative. */
  integer(tag: number = INTEGER): number {
    const end = this.enter(tag);
    let value = 0;
    while (this.at < end) value = value * 256 + (this.buffer[this.at++] ?? 0);
    return value;
  }

  optionalBoolean(fallback: boolean): boolean {
    return this.tag === BOOLEAN ? this.integer(BOOLEAN) !== 0 : fallback;
  }
}
