import type { Search } from '../directory/directory.ts';
import { ID_ATTRIBUTES, type Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { classFilter } from '../directory/layout/filters.ts';
import { markTexts } from '../directory/layout/marks.ts';
import { Dn } from '../ldap-syntax/dn.ts';
import { ANY_ENTRY, or } from '../ldap-syntax/filter.ts';
import { usernameAddress } from '../model/address.ts';
import { uidsOf, type Principal, type User } from '../model/nodes.ts';
import type { MutationContext } from './mutation-context.ts';

export const DN_MARKS = ['moved-from', 'moved-to'] as const;
export const USERNAME_MARKS = ['renamed-from', 'renamed-to'] as const;

/**
 * Reads only the id, the marks of a move and the time of the last change of each entry. It also
 * finds a user whom LDAP_USER_SEARCH_FILTER hides.
 */
export function readIdentities(source: GraphDirectory, dns: readonly Dn[]): Promise<Entry[]> {
  // 389 DS hides its roles from a search whose filter does not name their class.
  const filter =
    source.layout.product === '389ds' ? or([ANY_ENTRY, classFilter('ldapSubEntry')]) : ANY_ENTRY;
  const attributes = [...ID_ATTRIBUTES, 'description', 'modifyTimestamp'];
  return source.entries(dns.map((base): Search => ({ base, scope: 'base', filter, attributes })));
}

/** Reads the identities of an entry and of all entries between it and the base, deepest first. */
export async function readAncestry(source: GraphDirectory, dn: Dn): Promise<Entry[]> {
  const dns: Dn[] = [];
  for (let at = dn; at.depth > source.layout.base.depth; at = at.parent) dns.push(at);
  return (await readIdentities(source, dns)).sort((a, b) => b.dn.depth - a.dn.depth);
}

/**
 * Returns a copy of the principal for each other DN and username by which a reference may mean it.
 * These are the names in the marks of an unfinished move, of the principal or of an entry above it,
 * and the names that it had earlier in this change. A name that another entry has is left out.
 */
export async function findOtherNames(
  mutation: MutationContext,
  principal: Principal,
): Promise<Principal[]> {
  if (principal.origin) return [];
  const { source, named } = mutation;
  const ancestry = await readAncestry(source, principal.dn);
  let dns = [principal, ...named.versionsOf(principal)].map(({ dn }) => dn);
  for (const entry of ancestry) {
    const texts = DN_MARKS.flatMap((mark) => markTexts(entry, mark));
    const destinations = [entry.dn, ...texts.flatMap((text) => Dn.tryParse(text) ?? [])];
    const moved = destinations.flatMap((to) => dns.map((dn) => dn.moved(entry.dn, to)));
    dns = [...new Map(moved.map((dn) => [dn.key, dn])).values()];
  }
  dns = dns.filter((dn) => !dn.equals(principal.dn) && dn.isWithin(source.layout.base));
  const taken = await readIdentities(source, dns);
  const byDn = dns
    .filter((dn) => !taken.some((entry) => entry.dn.equals(dn)))
    .map((dn) => ({ ...principal, dn }));
  if (principal.kind === 'group') return byDn;
  const ownEntry = ancestry.filter(({ dn }) => dn.equals(principal.dn));
  const uids = await findOtherUids(mutation, principal, ownEntry);
  return uids.length > 0 ? [...byDn, { ...principal, uids }] : byDn;
}

/** Whether neither this user, as given, nor any other user has this `uid`. */
export async function isUidUnused(
  { graph }: MutationContext,
  user: User,
  uid: string,
): Promise<boolean> {
  if (uidsOf(user).includes(uid)) return false;
  return (await graph.nodesAt([usernameAddress(uid)])).every(({ id }) => id === user.id);
}

async function findOtherUids(
  mutation: MutationContext,
  user: User,
  entries: readonly Entry[],
): Promise<string[]> {
  const candidates = new Set([
    ...entries.flatMap((entry) => USERNAME_MARKS.flatMap((mark) => markTexts(entry, mark))),
    ...mutation.named
      .versionsOf(user)
      .flatMap((node) => (node.kind === 'user' ? uidsOf(node) : [])),
  ]);
  const uids: string[] = [];
  for (const uid of candidates) if (await isUidUnused(mutation, user, uid)) uids.push(uid);
  return uids;
}
