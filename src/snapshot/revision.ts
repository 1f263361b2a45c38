import { z } from 'zod';
import type { Position } from '../directory/directory.ts';

/** A state of the graph, in terms that its own process and other replicas can each check. */
export interface Revision {
  /** Tells this process from every other, and from itself before a restart. */
  readonly epoch: string;
  /** The snapshot in that process, if there was one. */
  readonly sequence?: number;
  /** For an event's cursor: which of the snapshot's events it follows. */
  readonly part?: number;
  /** No write that the state holds lies beyond this. */
  readonly position?: Position;
  /** When a change ended. Its state is then the directory's, which the snapshot may not yet be. */
  readonly at?: number;
}

const shape = z.object({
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
    return shape.parse(JSON.parse(Buffer.from(text, 'base64url').toString()));
  } catch {
    return undefined;
  }
}
