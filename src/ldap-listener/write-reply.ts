import { Ber, BerWriter, ProtocolOperation as OP } from 'ldapts';
import { OID, RESULT, type Result } from './protocol.ts';

export type Attribute = readonly [name: string, values: readonly string[]];

const RESPONSE_NAME = 0x8a;
const RESPONSE_VALUE = 0x8b;
/** More than the tags and lengths around any one part of a message. */
const FRAMING = 16;

export function entryReply(id: number, dn: string, attributes: readonly Attribute[]): Buffer {
  let size = 2 * FRAMING + Buffer.byteLength(dn);
  for (const [name, values] of attributes) {
    size += FRAMING + name.length;
    for (const value of values) size += 5 + Buffer.byteLength(value);
  }
  // Sized beforehand: the writer does not grow when it ends a sequence of more than 64 KiB.
  const writer = begin(id, OP.LDAP_RES_SEARCH_ENTRY, size);
  writer.writeString(dn);
  writer.startSequence();
  for (const [name, values] of attributes) {
    writer.startSequence();
    writer.writeString(name);
    writer.startSequence(OP.LBER_SET);
    for (const value of values) writer.writeString(value);
    writer.endSequence();
    writer.endSequence();
  }
  writer.endSequence();
  writer.endSequence();
  writer.endSequence();
  return writer.buffer;
}

export function resultReply(id: number, tag: number, result: Result): Buffer {
  const writer = beginResult(id, tag, result);
  if (result.value !== undefined) writer.writeString(result.value, RESPONSE_VALUE);
  writer.endSequence();
  if (result.cookie !== undefined) writePaging(writer, result.cookie);
  writer.endSequence();
  return writer.buffer;
}

/** Tells a client why its connection is about to close. */
export function disconnectionNotice(result: Result): Buffer {
  const writer = beginResult(0, OP.LDAP_RES_EXTENSION, result);
  writer.writeString(OID.noticeOfDisconnection, RESPONSE_NAME);
  writer.endSequence();
  writer.endSequence();
  return writer.buffer;
}

function begin(id: number, tag: number, size: number): BerWriter {
  const writer = new BerWriter({ size });
  writer.startSequence();
  writer.writeInt(id);
  writer.startSequence(tag);
  return writer;
}

function beginResult(id: number, tag: number, { name, message = '' }: Result): BerWriter {
  const writer = begin(id, tag, 64);
  writer.writeEnumeration(RESULT[name]);
  writer.writeString('');
  writer.writeString(message);
  return writer;
}

/** The estimate of the total is 0, which RFC 2696 allows for "unknown". */
function writePaging(writer: BerWriter, cookie: string): void {
  writer.startSequence(OP.LDAP_CONTROLS);
  writer.startSequence();
  writer.writeString(OID.pagedResults);
  writer.startSequence(Ber.OctetString);
  writer.startSequence();
  writer.writeInt(0);
  writer.writeString(cookie);
  for (let open = 4; open > 0; open--) writer.endSequence();
}
