import DataLoader from 'dataloader';
import type { DirectoryInfo, Search } from '../directory/directory.ts';
import { entryId, type Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Attributes } from '../ldap-syntax/filter.ts';
import type { EntryFact, FactSource } from './fact-source.ts';
import { UnparsedMembers } from './unparsed-members.ts';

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

/** Leaves a group's members unparsed, because a request needs few of them. */
export function toEntryFact(source: GraphDirectory, entry: Entry): EntryFact {
  const { reader } = source;
  const version = versionAttributes(source)
    .map((attribute) => entry.attributes.get(attribute)?.[0])
    .join();
  const { id, node, relationships, mapped } = reader.read(entry, true);
  const hasList = node?.kind === 'group' && reader.memberListsOf(entry).length > 0;
  const members = hasList ? new UnparsedMembers(reader, entry) : undefined;
  return { id, node, relationships, mapped, members, entry, version };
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
  if (haveSameValues(fact.entry.attributes, attributes)) return fact;
  return toEntryFact(source, { dn: fact.entry.dn, attributes });
}

function haveSameValues(a: Attributes, b: Attributes): boolean {
  if (a.size !== b.size) return false;
  for (const [name, values] of a) {
    const others = b.get(name);
    if (others?.length !== values.length) return false;
    if (values.some((value, index) => value !== others[index])) return false;
  }
  return true;
}
