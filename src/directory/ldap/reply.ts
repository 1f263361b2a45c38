import { ProtocolOperation } from 'ldapts';
import { BerCursor, ENUMERATED, malformed, OCTETS, SEQUENCE } from './ber-cursor.ts';

const MAX_MESSAGE_BYTES = 2 ** 28;
const REFERRAL = 0xa3;

export const INTERMEDIATE_RESPONSE = 0x79;
/** The replies after which more follow for the same request. */
export const INTERIM_REPLIES: readonly number[] = [
  ProtocolOperation.LDAP_RES_SEARCH_ENTRY,
  ProtocolOperation.LDAP_RES_SEARCH_REF,
  INTERMEDIATE_RESPONSE,
];

/** One message from a server. Its parts are decoded on demand, and each only once. */
export interface Reply {
  readonly id: number;
  readonly operation: number;
  readonly body: BerCursor;
  /** Stands at the controls, if there are any. */
  readonly rest: BerCursor;
}

export interface Result {
  readonly code: number;
  /** The server's own words and referrals, on one line. */
  readonly message: string;
}

/** The size of the message that starts at `at`, once its header has arrived. */
export function messageSize(buffer: Buffer, at: number): number | undefined {
  const first = buffer[at + 1];
  if (first === undefined) return undefined;
  if (buffer[at] !== SEQUENCE || first === 0x80 || first > 0x84) throw malformed();
  if (first < 0x80) return 2 + first;
  const digits = first - 0x80;
  if (at + 2 + digits > buffer.length) return undefined;
  const size = 2 + digits + buffer.readUIntBE(at + 2, digits);
  if (size > MAX_MESSAGE_BYTES) throw malformed();
  return size;
}

export function readReply(buffer: Buffer, start: number, end: number): Reply {
  const rest = new BerCursor(buffer, start, end);
  rest.enter(SEQUENCE);
  const id = rest.integer();
  const operation = rest.tag ?? 0;
  return { id, operation, body: rest.inside(operation), rest };
}

export function readResult({ body }: Reply): Result {
  const code = body.integer(ENUMERATED);
  body.skip(OCTETS);
  const words = [body.text(), ...(body.tag === REFERRAL ? readUrls(body.inside(REFERRAL)) : [])];
  return {
    code,
    message: words
      .join(' ')
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .trim()
      .slice(0, 400),
  };
}

export function readUrls(list: BerCursor): string[] {
  const urls = [];
  while (list.tag !== undefined) urls.push(list.text());
  return urls;
}

/** The content of the sequence that is the value of the control `oid`. */
export function readControl({ rest }: Reply, oid: string): BerCursor | undefined {
  if (rest.tag !== ProtocolOperation.LDAP_CONTROLS) return undefined;
  rest.enter(ProtocolOperation.LDAP_CONTROLS);
  while (rest.at < rest.end) {
    const control = rest.inside(SEQUENCE);
    const typeEnd = control.enter(OCTETS);
    if (!spells(oid, control.buffer, control.at, typeEnd)) continue;
    control.at = typeEnd;
    control.optionalBoolean(false);
    control.enter(OCTETS);
    return control.inside(SEQUENCE);
  }
  return undefined;
}

/** Compares bytes with ASCII text, without making a string of them. */
export function spells(text: string, buffer: Buffer, start: number, end: number): boolean {
  if (text.length !== end - start) return false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code !== buffer[start + index] || code > 0x7f) return false;
  }
  return true;
}
