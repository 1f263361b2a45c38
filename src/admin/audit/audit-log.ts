import type { Logger } from 'pino';
import type { Identity } from '../../auth/identity.ts';
import { messageOf, SettingError, type ErrorCode } from '../../common/errors.ts';
import type { NodeKind } from '../../model/nodes.ts';
import { lineWriterFor } from './line-writer.ts';
import { shortenInput, shortenText } from './shorten.ts';

// Operators store the lines of both logs, so add fields but never change a field.

/** Says who asked for which change. An intent and an audit record both contain these fields. */
export interface ChangeDescription {
  /** The same in the intents and the audit record of one change. */
  readonly changeId: string;
  readonly caller: {
    readonly kind: 'user' | 'service' | 'gateway';
    readonly name: string;
    readonly dn?: string;
  };
  readonly credential?: Identity['credential'];
  readonly address?: string;
  readonly action: string;
  readonly input: Readonly<Record<string, unknown>>;
  /** The nodes that `input` refers to, with the names that they had before the change. */
  readonly entries: readonly { kind: NodeKind; name: string; dn: string }[];
  readonly reason?: string;
}

/** One line of the intent log, which is written before the writes that it lists. */
interface Intent extends ChangeDescription {
  readonly plannedWrites: readonly string[];
}

/** One line of the audit log, which is written when the change has ended. */
export interface AuditRecord extends ChangeDescription {
  readonly dryRun: boolean;
  /** After `refused`, none of the change's writes remain. After `failed`, some may remain. */
  readonly outcome: 'changed' | 'unchanged' | 'refused' | 'failed';
  readonly code?: ErrorCode;
  readonly message?: string;
  /** The LDAP writes that were made, each in a form such as `add <dn>`. */
  readonly writes: readonly string[];
  readonly gained: number;
  readonly lost: number;
}

/** When a method returns, its line has left the process. Neither method throws. */
export interface AuditLog {
  intent(intent: Intent): void;
  record(record: AuditRecord): void;
}

interface AuditLogDependencies {
  readonly log: Logger;
  readonly countFailure: (log: 'audit' | 'intent') => void;
}

const FORMAT_VERSION = 1;

/**
 * Intents have a destination of their own, because a program that reads the audit log may take
 * every line for one change.
 */
export function openAuditLog(
  { auditLog, auditIntentLog }: { readonly auditLog: string; readonly auditIntentLog: string },
  dependencies: AuditLogDependencies,
): AuditLog {
  const record = openLog('audit', 'AUDIT_LOG', auditLog, dependencies);
  return {
    intent: openLog('intent', 'AUDIT_INTENT_LOG', auditIntentLog, dependencies),
    record: (line: AuditRecord) =>
      record({ ...line, ...(line.message && { message: shortenText(line.message) }) }),
  };
}

function openLog(
  name: 'audit' | 'intent',
  setting: string,
  destination: string,
  { log, countFailure }: AuditLogDependencies,
): (fields: ChangeDescription) => void {
  const writer = lineWriterFor(destination);
  try {
    writer.check();
  } catch (cause) {
    throw new SettingError(setting, `cannot be written (${messageOf(cause)})`, { cause });
  }
  // LOG_LEVEL=silent must not discard a record.
  const fallbackLog = log.child({}, { level: 'error' });
  return (fields) => {
    const { caller, input, reason } = fields;
    const line = {
      [name]: FORMAT_VERSION,
      time: new Date().toISOString(),
      ...fields,
      caller: { ...caller, name: shortenText(caller.name) },
      input: shortenInput(input),
      reason: reason && shortenText(reason),
    };
    try {
      writer.write(JSON.stringify(line));
    } catch (error) {
      countFailure(name);
      fallbackLog.error(
        { record: line },
        `${setting} cannot be written, so the record is here: ${messageOf(error)}`,
      );
    }
  };
}
