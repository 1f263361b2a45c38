import { DirectoryError } from '../directory/directory-error.ts';
import type { Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';

// Reads and compares positions. A position shows how far a server is in the history of writes.

export function readPosition({ directory, layout }: GraphDirectory): Promise<Position | undefined> {
  return directory.position(layout.base);
}

/**
 * Whether `position` certainly lacks a write that `other` includes. This is not the opposite of
 * `positionIncludes`: if a position is missing, or the two positions name different servers, both
 * functions return false.
 */
export function lagsBehind(position: Position | undefined, other: Position | undefined): boolean {
  const otherValues = new Map(Object.entries(other ?? {}));
  return Object.entries(position ?? {}).some(
    ([serverId, value]) => value < (otherValues.get(serverId) ?? ''),
  );
}

/** Whether the two positions have no server in common, so that neither can ever include the other. */
export function areUnrelated(a: Position, b: Position): boolean {
  return Object.keys(a).every((serverId) => !(serverId in b));
}

/** Combines two positions, taking the later value for each server. */
export function mergePositions(a: Position | undefined, b: Position): Position {
  const later = Object.entries(a ?? {}).filter(([serverId, value]) => value > (b[serverId] ?? ''));
  return { ...b, ...Object.fromEntries(later) };
}

/** Throws if the server lacks writes that the snapshot has. Reading from it would undo them. */
export function assertNotLagging(
  server: Position | undefined,
  snapshot: Position | undefined,
): void {
  if (!lagsBehind(server, snapshot)) return;
  throw new DirectoryError(
    'unreachable',
    'The server in LDAP_URL is behind the snapshot, so the gateway waits for it to catch up. If it was restored from a backup, call refreshSnapshot.',
  );
}
