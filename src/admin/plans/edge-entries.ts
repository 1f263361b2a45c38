import { modifiedEntry } from '../../directory/apply-operation.ts';
import { DirectoryError } from '../../directory/directory-error.ts';
import { newEntry, type Entry } from '../../directory/entry.ts';
import { setTerms, termsOf } from '../../directory/layout/marks.ts';
import { memberLists } from '../../directory/layout/member-lists.ts';
import type { Dn } from '../../graph/dn.ts';
import type { Terms } from '../../graph/edge.ts';
import type { Principal } from '../../graph/model.ts';
import type { Desk } from '../desk.ts';
import { checkExpiry } from '../input.ts';
import { withTwins } from '../twins.ts';
import { addEntry } from './entries.ts';
import { isListing, isOwnEdgeEntry, listingsOf, namesAny, removeMembers } from './members.ts';

export type AskedTerms = Pick<Terms, 'expiresAt' | 'reason'>;

/** Leaves the principal with an edge entry on exactly these terms, whatever was there before. */
export async function putEdgeEntry(
  desk: Desk,
  principal: Principal,
  target: Dn,
  asked: AskedTerms,
  dnFor: (name: string) => Dn,
): Promise<void> {
  const now = Date.now();
  if (asked.expiresAt !== undefined) checkExpiry(asked.expiresAt, now);
  const same = await withTwins(desk.graph, principal);
  const listings = await listingsOf(desk, same, target);
  const isAsAsked = (entry: Entry): boolean => {
    const { expiresAt, reason } = termsOf(entry) ?? {};
    return expiresAt === asked.expiresAt && reason === (asked.reason ?? reason);
  };
  const stamped = { ...asked, grantedBy: desk.viewer.name, grantedAt: now };

  if (!listings.some((entry) => isAsAsked(entry) || isOwnEdgeEntry(desk, entry))) {
    const dn = await freeEdgeDn(desk, principal, dnFor, (entry) => {
      return !listings.includes(entry) && isListing(desk, entry, same, target);
    });
    const [{ objectClass, attribute }] = memberLists(desk.source.layout);
    const bare = newEntry(dn, { objectClass, [attribute]: principal.dn.text });
    const { attributes } = modifiedEntry(bare, setTerms(bare, stamped));
    await addEntry(desk, dn, Object.fromEntries(attributes));
  }
  for (const entry of listings.filter((other) => !isAsAsked(other))) {
    const reason = asked.reason ?? termsOf(entry)?.reason;
    // An entry that lists others too keeps its terms for them.
    if (!isOwnEdgeEntry(desk, entry)) await removeMembers(desk, entry, namesAny(same));
    else await desk.staging.modify(entry.dn, setTerms(entry, { ...stamped, reason }));
  }
}

/** The member value decides, never the name, so a name that another edge has is passed over. */
async function freeEdgeDn(
  desk: Desk,
  { name }: Principal,
  dnFor: (name: string) => Dn,
  isJustMade: (entry: Entry) => boolean,
): Promise<Dn> {
  for (let n = 1; ; n++) {
    const dn = dnFor(n === 1 ? name : `${name} (${n})`);
    const entry = await desk.staging.at(dn);
    if (!entry) return dn;
    if (isJustMade(entry)) throw new DirectoryError('entryExists', `${dn.text} was just made`);
  }
}
