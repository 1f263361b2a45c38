import { isFault } from '../directory/directory-error.ts';
import type { Operation } from '../directory/directory.ts';
import { entryId, valuesOf, type Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { markAttribute, markValues, termsOf } from '../directory/layout/marks.ts';
import { and, equal } from '../graph/filter.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import type { Audit } from './audit-log.ts';
import { valueChanges } from './plans/entries.ts';

/**
 * Deletes the entries of expired edges, so that other readers of the directory agree with us. Each
 * goes only if it still has the expiry that was read, so any number of replicas may sweep at once,
 * and an edge that was just renewed stays.
 */
export async function sweepExpired(
  source: GraphDirectory,
  snapshots: Snapshots,
  audit: Audit,
): Promise<void> {
  const { directory, searches, reader, layout } = source;
  const { assertions } = await directory.describe();
  for (const entry of await source.entries([searches.marked(layout.base, 'expires')])) {
    // 0 is an expiry that cannot be read. It counts nowhere, but only a person can say what was meant.
    const { expiresAt = 0 } = termsOf(entry) ?? {};
    if (expiresAt === 0 || expiresAt > Date.now() || !reader.edgeTarget(entry)) continue;
    try {
      for (const operation of removal(source, entry, assertions)) await directory.write(operation);
    } catch (error) {
      if (isFault(error, 'changedMeanwhile', 'noSuchEntry', 'noSuchValue', 'notLeaf')) continue;
      throw error;
    }
    await snapshots.include({ ids: [entryId(entry)], dns: [] });
    audit({
      caller: { kind: 'gateway', name: 'sweep' },
      action: 'sweepExpired',
      input: {
        dn: entry.dn.text,
        members: valuesOf(entry, layout.memberAttribute),
        expiresAt: new Date(expiresAt),
      },
      ...{
        dryRun: false,
        outcome: 'changed',
        writes: [`delete ${entry.dn.text}`],
        gained: 0,
        lost: 0,
      },
    });
  }
}

function removal({ layout }: GraphDirectory, entry: Entry, hasAssertions: boolean): Operation[] {
  const { dn } = entry;
  const attribute = markAttribute('expires');
  const expiries = markValues(entry, 'expires');
  if (hasAssertions) {
    return [{ type: 'delete', dn, onlyIf: and(expiries.map((value) => equal(attribute, value))) }];
  }
  // One modify both proves the expiry unchanged and empties the edge, after which none can renew it.
  const emptying = [
    ...valueChanges(attribute, expiries, []),
    ...valueChanges(layout.memberAttribute, valuesOf(entry, layout.memberAttribute), [dn.text]),
  ];
  return [
    { type: 'modify', dn, changes: emptying },
    { type: 'delete', dn },
  ];
}
