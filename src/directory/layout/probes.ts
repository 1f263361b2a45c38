import type { Dn } from '../../graph/dn.ts';
import { and, ANY_ENTRY, equal, not, or, present, type Filter } from '../../graph/filter.ts';
import { attributeKey } from '../../graph/name.ts';
import { isFault } from '../directory-error.ts';
import { searchExisting, type Directory, type DirectoryInfo, type Search } from '../directory.ts';
import { valuesOf, type Entry } from '../entry.ts';
import { ofKind } from './filters.ts';
import type { Layout } from './layout.ts';

// What is asked of a directory once, at the start. A search that a server cannot evaluate finds
// nothing and reports success, so the live reader could not tell later.

const DN_ATTRIBUTES: Partial<Record<DirectoryInfo['product'], string>> = {
  openldap: 'entryDN',
  embedded: 'entryDN',
  'active-directory': 'distinguishedName',
};

/** An export may hold the entries of a branch without the branch's own. */
export async function exists(directory: Directory, base: Dn): Promise<boolean> {
  if (await matches(directory, base, ANY_ENTRY)) return true;
  return (await sample(directory, base, ANY_ENTRY, 'objectClass')) !== undefined;
}

/** An access rule can hide it. */
export async function searchableDnAttribute(
  directory: Directory,
  { product, base }: Layout,
): Promise<string | undefined> {
  const attribute = DN_ATTRIBUTES[product];
  const isFound = attribute && (await matches(directory, base, equal(attribute, base.text)));
  return isFound ? attribute : undefined;
}

/** Whether an entry of the kind shows a value that the server cannot, or may not, compare. */
export async function isUnsearchable(
  directory: Directory,
  base: Dn,
  kind: Filter,
  attribute: string,
): Promise<boolean> {
  const entry = await sample(directory, base, kind, attribute);
  const value = entry && valuesOf(entry, attribute).find(Boolean);
  if (!entry || !value) return false;
  // One of the two holds wherever there is an answer, even if the entry has changed since.
  const either = or([equal(attribute, value), not(equal(attribute, value))]);
  return !(await matches(directory, entry.dn, either)) && matches(directory, entry.dn, ANY_ENTRY);
}

/** A search for a name cannot ask for "whatever is in the RDN", so this learns what that is. */
export async function userRdnAttributes(directory: Directory, layout: Layout): Promise<string[]> {
  const found = new Set(layout.userRdnAttributes);
  const filter = and([ofKind('user', layout), not(present(layout.userId))]);
  const search = { base: layout.contexts.users, scope: 'sub', filter, attributes: [] } as const;
  for await (const page of asFarAsItGoes(directory, search)) {
    for (const { dn } of page) for (const { type } of dn.rdn) found.add(attributeKey(type));
  }
  return [...found];
}

async function matches(directory: Directory, base: Dn, filter: Filter): Promise<boolean> {
  const search = { base, scope: 'base', filter, attributes: ['objectClass'] } as const;
  return (await searchExisting(directory, search)).length > 0;
}

/** One of the first entries to match: if possible, one with a value for the attribute. */
async function sample(
  directory: Directory,
  base: Dn,
  filter: Filter,
  attribute: string,
): Promise<Entry | undefined> {
  const search = { base, scope: 'sub', filter, attributes: [attribute] } as const;
  for await (const page of asFarAsItGoes(directory, search)) {
    const entry = page.find((one) => valuesOf(one, attribute).some(Boolean)) ?? page[0];
    if (entry) return entry;
  }
  return undefined;
}

async function* asFarAsItGoes(
  directory: Directory,
  search: Search,
): AsyncGenerator<readonly Entry[]> {
  try {
    yield* directory.search(search);
  } catch (error) {
    if (!isFault(error, 'noSuchEntry', 'sizeLimit')) throw error;
  }
}
