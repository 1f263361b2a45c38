import { forEachYielding } from '../../common/time-slicing.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { isSameFact } from '../../model/fact.ts';
import { readFacts } from '../read-facts.ts';
import type { SnapshotDraft } from '../snapshot-draft.ts';
import { findSuspects, type Suspects } from './suspects.ts';

interface SideEffectsOptions {
  /** The suspects of earlier changes, which are read again too. */
  readonly earlier?: readonly Suspects[];
  /** The entries that any change may affect. */
  readonly alwaysSuspectIds?: ReadonlySet<string>;
  readonly signal?: AbortSignal;
}

interface SideEffectsResult {
  /** The suspects of the changes in the draft. */
  readonly suspects: readonly Suspects[];
  readonly hasChangedDraft: boolean;
}

/**
 * Reads the entries that the draft's changes may have affected, and puts those that differ into the
 * draft. Each such difference is a change too, so this repeats until nothing differs.
 */
export async function readSideEffects(
  source: GraphDirectory,
  draft: SnapshotDraft,
  { earlier = [], alwaysSuspectIds, signal }: SideEffectsOptions = {},
): Promise<SideEffectsResult> {
  const result = { suspects: [] as Suspects[], hasChangedDraft: false };
  for (let unread = [...earlier]; ; unread = []) {
    const changes = await draft.takeChanges();
    if (changes.length > 0) {
      const suspects = await findSuspects(source, changes, draft);
      for (const id of alwaysSuspectIds ?? []) suspects.ids.add(id);
      result.suspects.push(suspects);
      unread.push(suspects);
    }
    if (unread.length === 0) return result;
    await forEachYielding(await readSuspects(source, unread, draft, signal), (fact) => {
      if (isSameFact(draft.factOf(fact.id), fact)) return;
      draft.put(fact);
      result.hasChangedDraft = true;
    });
  }
}

async function readSuspects(
  source: GraphDirectory,
  all: readonly Suspects[],
  draft: SnapshotDraft,
  signal: AbortSignal | undefined,
): ReturnType<typeof readFacts> {
  const { layout, searches } = source;
  const groups = all.flatMap((suspects) => suspects.groups);
  const referencedKeys = new Set([
    ...all.flatMap(({ vacatedKeys, occupiedKeys }) => [...vacatedKeys, ...occupiedKeys]),
    ...groups.map(({ dn }) => dn.key),
  ]);
  const ids = new Set([
    ...all.flatMap((suspects) => [...suspects.ids]),
    ...(await draft.idsReferringTo(referencedKeys, layout.userGroupsAttribute)),
  ]);
  const unhiddenUsers = all.flatMap((suspects) => suspects.unhiddenUsers);
  const selection = {
    ids: [...ids],
    dns: all.flatMap(({ dns }) => dns),
    searches: [
      ...searches.entriesListingMembers(layout.base, unhiddenUsers),
      ...searches.entriesReferencing(layout.userGroupsAttribute ?? '', groups),
    ],
  };
  return readFacts(source, selection, signal);
}
