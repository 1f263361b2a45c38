import { isDeepStrictEqual } from 'node:util';
import DataLoader from 'dataloader';
import type { DirectoryInfo, Search } from '../directory/directory.ts';
import { entryId, type Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { EntryFact, FactSource } from './fact-source.ts';

/**
 * The attributes whose values change with each write to an entry. They show that a value was
 * removed and added again between two reads.
 */
const VERSION_ATTRIBUTES: Partial<Record<DirectoryInfo['product'], readonly string[]>> = {
  openldap: ['entrycsn'],
  apacheds: ['entrycsn'],
  'active-directory': ['usnchanged'],
  '389ds': ['entryusn', 'modifytimestamp'],
  other: ['entrycsn', 'entryusn', 'modifytimestamp'],
};

/** Makes the searches also read the version of each entry. */
export function withVersions(source: GraphDirectory, searches: readonly Search[]): Search[] {
  return searches.map((search) => ({
    ...search,
    attributes: [...new Set([...search.attributes, ...versionAttributes(source)])],
  }));
}

export function toEntryFact(source: GraphDirectory, entry: Entry): EntryFact {
  const version = versionAttributes(source)
    .map((attribute) => entry.attributes.get(attribute)?.[0])
    .join();
  return { ...source.reader.read(entry), entry, version };
}

/** Creates `FactSource.reread`. The calls from one turn of the event loop share their searches. */
export function createRereader(
  source: GraphDirectory,
  signal: AbortSignal | undefined,
): FactSource['reread'] {
  const loader = new DataLoader<readonly EntryFact[], ReadonlyMap<string, EntryFact>>(
    async (calls) => {
      const earlier = new Map(calls.flat().map((fact) => [fact.id, fact]));
      // The search is by DN, because a server may have no index of ids.
      const searches = source.searches.byDn([...earlier.values()].map(({ entry }) => entry.dn));
      const current = new Map<string, EntryFact>();
      for (const entry of await source.entries(withVersions(source, searches), signal)) {
        const fact = earlier.get(entryId(entry));
        if (fact?.entry.dn.equals(entry.dn)) current.set(fact.id, updated(source, fact, entry));
      }
      return calls.map(() => current);
    },
    { cache: false, batchScheduleFn: setImmediate },
  );
  return (facts) => loader.load(facts);
}

function versionAttributes({ layout }: GraphDirectory): readonly string[] {
  return VERSION_ATTRIBUTES[layout.product] ?? [];
}

/** Keeps the first spelling of the DN, because ApacheDS repeats the spelling of the request. */
function updated(source: GraphDirectory, fact: EntryFact, { attributes }: Entry): EntryFact {
  // Comparing a long member list is much faster than parsing it again.
  if (isDeepStrictEqual(fact.entry.attributes, attributes)) return fact;
  return toEntryFact(source, { dn: fact.entry.dn, attributes });
}
