/** How the values of a binary attribute read as text, and back. Undefined means malformed. */
export interface BinarySyntax {
  toText(bytes: Buffer): string | undefined;
  toBytes(text: string): Buffer | undefined;
}

const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const SID = /^S-1-\d{1,14}(?:-\d{1,10}){0,15}$/i;

export function uuidText(bytes: Buffer): string {
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** Windows stores a GUID's first three fields with their low byte first. */
function swapGuidFields(bytes: Buffer): Buffer {
  const swapped = Buffer.from(bytes);
  swapped.subarray(0, 4).reverse();
  swapped.subarray(4, 8).swap16();
  return swapped;
}

const guid: BinarySyntax = {
  toText: (bytes) => (bytes.length === 16 ? uuidText(swapGuidFields(bytes)) : undefined),
  toBytes: (text) =>
    UUID.test(text) ? swapGuidFields(Buffer.from(text.replaceAll('-', ''), 'hex')) : undefined,
};

const sid: BinarySyntax = {
  toText(bytes) {
    if (bytes[0] !== 1 || bytes.length !== 8 + 4 * (bytes[1] ?? 0)) return undefined;
    const parts = ['S-1', bytes.readUIntBE(2, 6)];
    for (let at = 8; at < bytes.length; at += 4) parts.push(bytes.readUInt32LE(at));
    return parts.join('-');
  },
  toBytes(text) {
    const [authority = 0, ...parts] = text.split('-').slice(2).map(Number);
    if (!SID.test(text) || parts.some((part) => part >= 2 ** 32)) return undefined;
    const bytes = Buffer.alloc(8 + 4 * parts.length);
    bytes.set([1, parts.length]);
    bytes.writeUIntBE(authority, 2, 6);
    parts.forEach((part, index) => bytes.writeUInt32LE(part, 8 + 4 * index));
    return bytes;
  },
};

/** By `attributeKey`. */
export const BINARY_ATTRIBUTES: ReadonlyMap<string, BinarySyntax> = new Map([
  ['objectguid', guid],
  ['objectsid', sid],
  ['sidhistory', sid],
  ['tokengroups', sid],
]);
