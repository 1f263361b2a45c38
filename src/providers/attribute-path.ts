import type { Link } from './provider-options.ts';

const BASE64_GUID = /^[A-Za-z\d+/]{22}==$/;

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/**
 * The values at a path, with lists flattened. A dot or a colon ends a step, but a key may hold
 * either, as client ids and URNs do; so the keys that are there decide where the steps are.
 */
export function valuesAt(value: unknown, path: string): unknown[] {
  if (Array.isArray(value)) return value.flatMap((item) => valuesAt(item, path));
  if (!isRecord(value)) return [];
  if (Object.hasOwn(value, path)) return [value[path]].flat();
  return Object.keys(value)
    .filter((key) => path.startsWith(`${key}.`) || path.startsWith(`${key}:`))
    .flatMap((key) => valuesAt(value[key], path.slice(key.length + 1)));
}

export function distinctTexts(values: readonly unknown[]): string[] {
  return [...new Set(values.filter((value): value is string => typeof value === 'string'))].filter(
    (text) => text.trim() !== '',
  );
}

/** What a provider's record of a user holds in the link attribute. */
export function linkValues(user: unknown, link: Link | undefined): string[] {
  if (!link) return [];
  const values = valuesAt(user, link.provider);
  const texts = distinctTexts(values.map((one) => (Number.isSafeInteger(one) ? String(one) : one)));
  return link.directory === 'id' ? distinctTexts(texts.map(entryId)) : texts;
}

/** Providers keep an objectGUID as base64 of its bytes, whose first three fields are reversed. */
function entryId(text: string): string {
  if (!BASE64_GUID.test(text)) return text;
  const bytes = Buffer.from(text, 'base64');
  bytes.subarray(0, 4).swap32();
  bytes.subarray(4, 8).swap16();
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
