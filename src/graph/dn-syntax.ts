import { GatewayError } from './errors.ts';

/** One `type=value` of an RDN, with the value unescaped. */
export interface Assertion {
  readonly type: string;
  readonly value: string;
}

export interface Rdn {
  readonly assertions: readonly [Assertion, ...Assertion[]];
  /** Where the RDN starts in the text that it was read from. */
  readonly start: number;
}

const TYPE = / *(?:oid\.(?=\d))?([a-z][a-z0-9-]*|\d+(?:\.\d+)+) *= */iy;
const BER_VALUE = /#((?:[0-9a-f]{2})+) */iy;
const QUOTED_VALUE = /"((?:[^"\\]|\\[^])*)" */y;
const STRING_VALUE = /(?!#)((?: *(?:[^ ,;+"<>\\\0]|\\[^]))*) */y;
const ESCAPE = /((?:\\[0-9a-f]{2})+)|\\([^])/gi;
const BER_STRING_TAGS = [0x04, 0x0c, 0x13, 0x16];
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Reads RFC 4514, and the spaces, quotes and semicolons that its predecessors allowed. */
export function parseRdns(text: string): Rdn[] {
  let at = 0;
  const fail = (problem: string): never => {
    throw new GatewayError('BAD_USER_INPUT', `${JSON.stringify(text)} is not a DN: ${problem}.`);
  };
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match?.[1];
  };
  const decode = (bytes: Uint8Array): string => {
    try {
      return utf8.decode(bytes);
    } catch {
      return fail('its hex escapes are not UTF-8');
    }
  };
  const readValue = (): string => {
    const hex = take(BER_VALUE);
    if (hex !== undefined) {
      const ber = Buffer.from(hex, 'hex');
      const isString = BER_STRING_TAGS.includes(ber[0] ?? 0) && ber[1] === ber.length - 2;
      return isString ? decode(ber.subarray(2)) : fail('a value after "#" is not a string');
    }
    const raw = take(QUOTED_VALUE) ?? take(STRING_VALUE) ?? fail('a leading "#" needs a backslash');
    return raw.replace(ESCAPE, (_, bytes: string | undefined, character: string) => {
      if (bytes) return decode(Buffer.from(bytes.replaceAll('\\', ''), 'hex'));
      return ' "#+,;<=>\\'.includes(character) ? character : fail(`"\\${character}" is no escape`);
    });
  };
  const readAssertion = (): Assertion => ({
    type: take(TYPE) ?? fail(`expected "name=" at character ${at + 1}`),
    value: readValue(),
  });

  const rdns: Rdn[] = [];
  if (/^ *$/.test(text)) return rdns;
  for (;;) {
    while (text[at] === ' ') at++;
    const start = at;
    const assertions: [Assertion, ...Assertion[]] = [readAssertion()];
    while (text[at] === '+') {
      at++;
      assertions.push(readAssertion());
    }
    rdns.push({ assertions, start });
    if (at === text.length) return rdns;
    if (text[at] !== ',' && text[at] !== ';') fail(`character ${at + 1} needs a backslash`);
    at++;
  }
}

export function escapeValue(value: string): string {
  return value.replace(/["+,;<>=\\]|^[ #]| $|\p{Cc}/gu, (character) =>
    /\p{Cc}/u.test(character)
      ? Buffer.from(character).toString('hex').replace(/../g, '\\$&')
      : `\\${character}`,
  );
}
