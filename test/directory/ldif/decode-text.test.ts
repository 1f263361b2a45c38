import { Readable } from 'node:stream';
import { text as joined } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { decodeStream, decodeText } from '../../../src/directory/ldif/decode-text.ts';

const TEXT = 'cn: Zoë\r\nsn: O’Šea €\n';
const latin1 = (text: string) => Buffer.from(text, 'latin1');
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

function streamed(bytes: Buffer, size: number) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
  return joined(decodeStream(Readable.from(chunks)));
}

describe('a file', () => {
  it.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
    ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
    ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
    ['UTF-16LE without a mark', utf16(TEXT)],
    ['UTF-16BE without a mark', utf16(TEXT).swap16()],
    ['Windows-1252', latin1('cn: Zo\xeb\r\nsn: O\x92\x8aea \x80\n')],
    ['UTF-8, then Windows-1252', latin1('cn: Zo\xc3\xab\r\nsn: O\x92\x8aea \x80\n')],
  ])('in %s gives the same text, whole or in pieces', async (_, bytes) => {
    expect(decodeText(bytes)).toBe(TEXT);
    for (const size of [1, 2, 3, 5, 100]) expect(await streamed(bytes, size)).toBe(TEXT);
  });

  it('keeps a character that a fold cut in two', async () => {
    const bytes = latin1('cn: Zo\xc3\n \xab!\nsn: a');
    for (const size of [1, 100]) expect(await streamed(bytes, size)).toBe('cn: Zoë\n !\nsn: a');
  });

  it.each(['', 'a'])('may be as short as %j', async (text) => {
    expect(await streamed(Buffer.from(text), 1)).toBe(text);
  });
});
