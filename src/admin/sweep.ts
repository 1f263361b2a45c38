import { randomUUID } from 'node:crypto';
import { GatewayError } from '../common/errors.ts';
import { isDirectoryError } from '../directory/directory-error.ts';
import type { WriteOperation } from '../directory/directory.ts';
import { entryId, valuesOf, type Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import {
  markAttribute,
  markTexts,
  readEdgeMetadata,
  storedMarkValues,
} from '../directory/layout/marks.ts';
import { equal } from '../ldap-syntax/filter.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import type { AuditLog, AuditRecord, ChangeDescription } from './audit/audit-log.ts';
import { isRace } from './change-writer.ts';
import { claimForSweep, sweepClaimTime } from './sweep-claim.ts';
import { describeWrite, withAssertion } from './write-step.ts';

/** After this many milliseconds, the replica that claimed an entry is assumed to have crashed. */
const CLAIM_LIFETIME = 3_600_000;

/**
 * Deletes the entries of expired edges, so that other programs that read the directory stop seeing
 * these edges too. An entry is deleted only if it still has the expiry time that was read. So any
 * number of replicas may sweep at once, and an edge that was just renewed is kept.
 */
export async function sweepExpired(
  source: GraphDirectory,
  snapshots: Snapshots,
  audit: AuditLog,
): Promise<void> {
  const { searches, reader, layout } = source;
  let firstError: Error | undefined;
  for (const entry of await source.entries([searches.entriesWithMark(layout.base, 'expires')])) {
    if (!isDueForDeletion(entry) || !reader.edgeTarget(entry)) continue;
    try {
      await writeAudited(source, audit, entry, await deleteOperations(source, entry));
    } catch (error) {
      // If the server refuses to delete an entry, the remaining entries must still be swept.
      if (isDirectoryError(error, 'denied', 'schema')) firstError ??= error;
      else if (!isRace(error)) throw error;
      continue;
    }
    await snapshots.includeOwnWrite({ ids: [entryId(entry)], dns: [] });
  }
  if (firstError) throw firstError;
}

async function writeAudited(
  { directory, reader }: GraphDirectory,
  audit: AuditLog,
  entry: Entry,
  operations: readonly WriteOperation[],
): Promise<void> {
  const change: ChangeDescription = {
    changeId: randomUUID(),
    caller: { kind: 'gateway', name: 'sweep' },
    action: 'sweepExpired',
    input: {
      dn: entry.dn.text,
      members: reader.memberListsOf(entry).flatMap(({ attribute }) => valuesOf(entry, attribute)),
      expiresAt: markTexts(entry, 'expires')[0],
    },
    entries: [],
  };
  const writes: string[] = [];
  const record = (outcome: AuditRecord['outcome'], error?: GatewayError): void => {
    const { code, message } = error ?? {};
    audit.record({ ...change, dryRun: false, outcome, code, message, writes, gained: 0, lost: 0 });
  };
  audit.intent({ ...change, plannedWrites: operations.map(describeWrite) });
  try {
    for (const operation of operations) {
      await directory.write(operation);
      writes.push(describeWrite(operation));
    }
  } catch (error) {
    const isRefusal = isRace(error) && writes.length === 0;
    record(isRefusal ? 'refused' : 'failed', error instanceof GatewayError ? error : undefined);
    throw error;
  }
  record('changed');
}

function isDueForDeletion(entry: Entry): boolean {
  const claimTime = sweepClaimTime(entry);
  if (claimTime !== undefined) return claimTime + CLAIM_LIFETIME <= Date.now();
  // 0 means an invalid timestamp. The edge counts as expired, but its entry is not deleted
  // automatically, because only a person can know which time was meant.
  const { expiresAt = 0 } = readEdgeMetadata(entry) ?? {};
  return expiresAt !== 0 && expiresAt <= Date.now();
}

async function deleteOperations(source: GraphDirectory, entry: Entry): Promise<WriteOperation[]> {
  const { dn } = entry;
  if (!(await source.directory.describe()).assertions) {
    return [
      { type: 'modify', dn, changes: claimForSweep(entry, Date.now()) },
      { type: 'delete', dn },
    ];
  }
  const expiries = storedMarkValues(entry, 'expires').map((value) =>
    equal(markAttribute('expires'), value),
  );
  return [await withAssertion(source, { type: 'delete', dn }, expiries)];
}
