import { ANY_ENTRY } from '../../ldap-syntax/filter.ts';
import { DirectoryError, isDirectoryError } from '../directory-error.ts';
import type { Search } from '../directory.ts';
import type { Entry } from '../entry.ts';
import type { DecodedEntry } from './entry-decoder.ts';
import { withoutTtl } from './link-ttl.ts';

type RunSearch = (search: Search) => Promise<{ readonly entries: readonly Entry[] }>;

const RANGE = /^(.+);range=\d+-(\d+|\*)$/;

/** Fetches the remaining values of each attribute that arrived as `member;range=0-1499`. */
export async function completeRanges(
  entry: DecodedEntry,
  runSearch: RunSearch,
): Promise<DecodedEntry> {
  for (const [key, values] of [...entry.attributes]) {
    const [, name, firstEnd] = RANGE.exec(key) ?? [];
    if (name === undefined) continue;
    for (let end = firstEnd; end !== '*';) {
      // Each range starts with the last value of the previous range. If that value differs, the
      // list changed between the two reads, and a value may have been skipped.
      const attributes = [`${name};range=${values.length - 1}-*`];
      const [nextKey = '', [first, ...rest] = []] =
        (await readRange(entry, attributes, runSearch)) ?? [];
      end = RANGE.exec(nextKey)?.[2];
      const isContinued =
        first !== undefined && withoutTtl(first) === withoutTtl(values.at(-1) ?? '');
      if (!isContinued || (end !== '*' && rest.length === 0)) {
        const diagnosis = `${JSON.stringify(entry.dn)} changed while its ${name} values were read in ranges. Try again.`;
        throw new DirectoryError('changedMeanwhile', diagnosis);
      }
      for (const value of rest) values.push(value);
    }
    entry.attributes.delete(key);
    entry.attributes.set(name, values);
  }
  return { dn: entry.dn, attributes: entry.attributes };
}

async function readRange(
  { dn }: Entry,
  attributes: readonly string[],
  runSearch: RunSearch,
): Promise<readonly [string, readonly string[]] | undefined> {
  try {
    const { entries } = await runSearch({ base: dn, scope: 'base', filter: ANY_ENTRY, attributes });
    return [...(entries[0]?.attributes ?? [])].find(([key]) => RANGE.test(key));
  } catch (error) {
    // The entry was removed meanwhile. Do not pass this error on: to the caller, it would mean that
    // the base of the original search is missing.
    if (isDirectoryError(error, 'noSuchEntry')) return undefined;
    throw error;
  }
}
