import { z } from 'zod';
import type { Position } from '../directory/directory.ts';

/**
 * Identifies a state of the graph, so that any gateway can tell whether its own data is at least
 * that new.
 */
export interface Revision {
  /** A random id of the process. It differs between replicas, and changes with each restart. */
  readonly epoch: string;
  /** The sequence number of the snapshot in that process, if it had a snapshot. */
  readonly sequence?: number;
  /** Set only in an event's cursor: the number of the event among the snapshot's events. */
  readonly part?: number;
  /** The state contains no write that is later than this position. */
  readonly position?: Position;
  /**
   * When a change finished, by the monotonic clock of that process. If this is set, the revision
   * means the directory's state at that time, which the snapshot may not have reached yet.
   */
  readonly at?: number;
}

const revisionSchema = z.object({
  epoch: z.string(),
  sequence: z.int().optional(),
  part: z.int().optional(),
  position: z.record(z.string(), z.string()).optional(),
  at: z.int().optional(),
});

export function formatRevision(revision: Revision): string {
  return Buffer.from(JSON.stringify(revision)).toString('base64url');
}

export function parseRevision(text: string): Revision | undefined {
  try {
    return revisionSchema.parse(JSON.parse(Buffer.from(text, 'base64url').toString()));
  } catch {
    return undefined;
  }
}
