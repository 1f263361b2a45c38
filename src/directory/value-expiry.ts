import { valuesOf, type Entry } from './entry.ts';

// A server can give one value of an attribute an expiry time, as Active Directory does for a
// time-limited membership. The value itself stays a plain DN, so that it can be compared and
// deleted. Its time goes in a further attribute of the `Entry`, which no server stores.

const SUFFIX = ':expiry';

/** Records the time at which a value expires, in milliseconds since the epoch. */
export function addValueExpiry(
  attributes: Map<string, string[]>,
  key: string,
  value: string,
  time: number,
): void {
  const expiries = attributes.get(key + SUFFIX) ?? [];
  expiries.push(`${time} ${value}`);
  attributes.set(key + SUFFIX, expiries);
}

/** Maps each expiring value of an attribute to its time. Usually there is none, and so no map. */
export function valueExpiries({ attributes }: Entry, key: string): Map<string, number> | undefined {
  const texts = attributes.get(key + SUFFIX);
  return texts && new Map(texts.map((text) => [text.slice(text.indexOf(' ') + 1), parseInt(text)]));
}

/** Returns the earliest time at which any value of the entry expires, or Infinity. */
export function earliestValueExpiry(entry: Entry): number {
  return [...entry.attributes.keys()]
    .flatMap((key) => (key.endsWith(SUFFIX) ? valuesOf(entry, key) : []))
    .reduce((earliest, text) => Math.min(earliest, parseInt(text)), Infinity);
}
