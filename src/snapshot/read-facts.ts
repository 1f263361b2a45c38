import { forEachYielding } from '../common/time-slicing.ts';
import type { Search } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import { emptyFact, type Fact } from '../model/fact.ts';

/** The entries to read: by id, by DN, and all that some other searches find. */
interface EntrySelection {
  readonly ids: readonly string[];
  readonly dns?: readonly Dn[];
  readonly searches?: readonly Search[];
}

/** Reads the current facts of these entries. An id that no longer exists gets an empty fact. */
export async function readFacts(
  source: GraphDirectory,
  { ids, dns = [], searches: otherSearches = [] }: EntrySelection,
  signal?: AbortSignal,
): Promise<Fact[]> {
  const { searches, reader } = source;
  const facts = new Map<string, Fact>(ids.map((id) => [id, emptyFact(id)]));
  const dnKeys = new Set(dns.map(({ key }) => key));
  const entries = await source.entries([...searches.byId(ids), ...searches.byDn(dns)], signal);
  await forEachYielding(entries, (entry) => {
    const fact = reader.read(entry);
    if (facts.has(fact.id) || dnKeys.has(entry.dn.key)) facts.set(fact.id, fact);
  });
  await forEachYielding(await source.entries(otherSearches, signal), (entry) => {
    const fact = reader.read(entry);
    facts.set(fact.id, fact);
  });
  return [...facts.values()];
}
