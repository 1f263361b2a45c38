import { isUtf8 } from 'node:buffer';

// Limits the memory that the values of a large LDIF export use.

/** This text replaces an omitted value, so that a filter such as `(jpegPhoto=*)` still matches. */
export const OMITTED_VALUE = '\ufffd';

/** A value up to this size is always kept, because a filter could compare it. */
const SMALL_VALUE_BYTES = 256;
const MEDIA_ATTRIBUTE =
  /^(?:jpegphoto|photo|thumbnailphoto|thumbnaillogo|audio|user(?:smime)?certificate|userpkcs12)(?:;|$)/;
/** V8 copies a substring that is shorter than this, instead of pointing into the original. */
const MIN_SLICE_LENGTH = 13;

/** True for a photo, a certificate or other large binary data, which the gateway never reads. */
export function isLargeBinary(key: string, value: string | Buffer): boolean {
  // If a password were replaced, anyone could sign in with the replacement text.
  if (value.length <= SMALL_VALUE_BYTES || key.startsWith('userpassword')) return false;
  if (MEDIA_ATTRIBUTE.test(key)) return true;
  // Text in an old code page is not valid UTF-8 either, but it has no control characters.
  return typeof value !== 'string' && !isUtf8(value) && value.some((byte) => byte < 0x09);
}

/**
 * Copies a text into one piece of memory. In V8, a substring keeps its entire chunk of the file in
 * memory, and a text that was built in steps keeps all its parts.
 */
export function flatCopy(text: string): string {
  return text.length < MIN_SLICE_LENGTH ? text : [text.slice(0, 1), text.slice(1)].join('');
}
