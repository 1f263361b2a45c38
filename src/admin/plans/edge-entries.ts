import { modifiedEntry } from '../../directory/apply-operation.ts';
import { DirectoryError } from '../../directory/directory-error.ts';
import { newEntry, type Entry } from '../../directory/entry.ts';
import { edgeMetadataChanges, readEdgeMetadata } from '../../directory/layout/marks.ts';
import { memberLists } from '../../directory/layout/member-lists.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import type { EdgeMetadata } from '../../model/edge.ts';
import type { Principal } from '../../model/nodes.ts';
import { checkExpiry } from '../input.ts';
import { withLinkedAccounts } from '../linked-accounts.ts';
import type { MutationContext } from '../mutation-context.ts';
import { findOtherNames } from '../other-names.ts';
import { stageAndCheck, waitForRewrittenReferences } from '../race-checks.ts';
import { addEntry } from './entries.ts';
import {
  findEntriesListing,
  isSingleEdgeEntry,
  listsPrincipal,
  matchesPrincipals,
  readMemberDns,
  removeMembers,
} from './members.ts';

export type RequestedEdgeMetadata = Pick<EdgeMetadata, 'expiresAt' | 'reason'>;

/**
 * Creates or updates the edge entry from the principal to `target`, so that the edge has the
 * requested expiry time and reason. If no reason is given, an updated entry keeps its reason.
 */
export async function putEdgeEntry(
  mutation: MutationContext,
  principal: Principal,
  target: Dn,
  requested: RequestedEdgeMetadata,
  dnFor: (name: string) => Dn,
): Promise<void> {
  if (requested.expiresAt !== undefined) checkExpiry(requested.expiresAt, Date.now());
  await stageAndCheck(mutation, principal, (context, current) =>
    stageEdgeEntry(context, current, target, requested, dnFor),
  );
}

async function stageEdgeEntry(
  mutation: MutationContext,
  principal: Principal,
  target: Dn,
  requested: RequestedEdgeMetadata,
  dnFor: (name: string) => Dn,
): Promise<void> {
  const accounts = await withLinkedAccounts(mutation.graph, principal);
  const allNames = [...accounts, ...(await findOtherNames(mutation, principal))];
  const listingEntries = await findEntriesListing(mutation, allNames, target);
  // An edge that is not found yet could outlast the requested expiry time.
  if (listingEntries.length === 0 && requested.expiresAt !== undefined)
    waitForRewrittenReferences(mutation, principal, (current) => readMemberDns(current, target));
  const matchesRequest = (entry: Entry): boolean => {
    const { expiresAt, reason } = readEdgeMetadata(entry) ?? {};
    return expiresAt === requested.expiresAt && reason === (requested.reason ?? reason);
  };
  // An entry that lists only another name of the principal gives no access, so it is not reused.
  const isReusable = (entry: Entry): boolean =>
    listsPrincipal(mutation, entry, accounts, target) &&
    (matchesRequest(entry) || isSingleEdgeEntry(mutation, entry));
  const metadata = { ...requested, grantedBy: mutation.viewer.name, grantedAt: Date.now() };

  if (!listingEntries.some(isReusable)) {
    const dn = await findUnusedEdgeDn(mutation, principal, dnFor, (entry) => {
      return !listingEntries.includes(entry) && listsPrincipal(mutation, entry, accounts, target);
    });
    const [{ objectClass, attribute }] = memberLists(mutation.source.layout);
    const withoutMetadata = newEntry(dn, { objectClass, [attribute]: principal.dn.text });
    const { attributes } = modifiedEntry(
      withoutMetadata,
      edgeMetadataChanges(withoutMetadata, metadata),
    );
    await addEntry(mutation, dn, Object.fromEntries(attributes), { isNewReference: true });
  }
  for (const entry of listingEntries) {
    const reason = requested.reason ?? readEdgeMetadata(entry)?.reason;
    // If the entry lists other members too, its metadata must stay the same for them.
    if (!isReusable(entry)) await removeMembers(mutation, entry, matchesPrincipals(allNames));
    else if (!matchesRequest(entry))
      await mutation.staging.modify(entry.dn, edgeMetadataChanges(entry, { ...metadata, reason }));
  }
}

/**
 * Finds an unused DN for a new edge entry, by adding " (2)", " (3)" and so on to the name. The name
 * does not matter, because only the member value says whose edge it is. If another writer has just
 * created the same edge, this throws so that the change is planned again.
 */
async function findUnusedEdgeDn(
  mutation: MutationContext,
  { name }: Principal,
  dnFor: (name: string) => Dn,
  isConcurrentDuplicate: (entry: Entry) => boolean,
): Promise<Dn> {
  for (let n = 1; ; n++) {
    const dn = dnFor(n === 1 ? name : `${name} (${n})`);
    const entry = await mutation.staging.entryAt(dn);
    if (!entry) return dn;
    if (isConcurrentDuplicate(entry))
      throw new DirectoryError('entryExists', `${dn.text} was just made`);
  }
}
