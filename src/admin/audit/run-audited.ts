import type { Identity } from '../../auth/identity.ts';
import type { Viewer } from '../../auth/viewer.ts';
import { GatewayError } from '../../common/errors.ts';
import { isDirectoryError } from '../../directory/directory-error.ts';
import { countRoles } from '../../graph/impact.ts';
import type { NodeRef } from '../../model/node-ref.ts';
import type { ChangeWriter } from '../change-writer.ts';
import type { EffectsResult } from '../effects.ts';
import type { NamedEntries } from '../named-entries.ts';
import type { AuditLog, AuditRecord, ChangeDescription } from './audit-log.ts';

export type AuditedRequest = Pick<AuditRecord, 'action' | 'input' | 'reason' | 'dryRun'>;

interface AuditedCaller {
  readonly identity: Identity;
  readonly remoteAddress: string | undefined;
}

/** What a change has done so far. The audit record is built from it, also after an error. */
export interface ChangeProgress {
  readonly changeId: string;
  readonly writer: ChangeWriter;
  readonly named: NamedEntries;
  viewer?: Viewer;
  effects: EffectsResult;
}

/** Runs `work` and writes its outcome to the audit log. Only a successful dry run is not logged. */
export async function runAudited<T>(
  audit: AuditLog,
  caller: AuditedCaller,
  request: AuditedRequest,
  progress: ChangeProgress,
  work: () => Promise<T>,
): Promise<T> {
  const { dryRun } = request;
  const record = (outcome: AuditRecord['outcome'], error?: GatewayError): void => {
    const changes = outcome === 'refused' ? [] : progress.effects.changes;
    audit.record({
      ...describeChange(caller, request, progress),
      dryRun,
      outcome,
      code: error?.code,
      message: error?.message,
      writes: progress.writer.writes,
      gained: countRoles(changes, 'gained'),
      lost: countRoles(changes, 'lost'),
    });
  };
  try {
    const result = await work();
    if (!dryRun) record(progress.writer.hasChanged ? 'changed' : 'unchanged');
    return result;
  } catch (error) {
    const gatewayError = error instanceof GatewayError ? error : undefined;
    const isOutage =
      gatewayError?.code === 'DIRECTORY_UNAVAILABLE' && !isDirectoryError(error, 'denied');
    const isRefusal = gatewayError && !isOutage && !progress.writer.hasChanged;
    record(isRefusal ? 'refused' : 'failed', gatewayError);
    throw error;
  }
}

export function describeChange(
  { identity, remoteAddress }: AuditedCaller,
  { action, input, reason }: AuditedRequest,
  { changeId, viewer, named }: ChangeProgress,
): ChangeDescription {
  const claimedName = identity.kind === 'service' ? identity.name : nodeRefText(identity.user);
  return {
    changeId,
    caller: { kind: identity.kind, name: viewer?.name ?? claimedName, dn: viewer?.user?.dn.text },
    credential: identity.credential,
    address: remoteAddress,
    action,
    input,
    entries: named.nodes.map(({ kind, name, dn }) => ({ kind, name, dn: dn.text })),
    reason,
  };
}

function nodeRefText(ref: NodeRef): string {
  if (ref.by === 'dn') return ref.dn.text;
  return ref.by === 'id' ? ref.id : ref.name;
}
