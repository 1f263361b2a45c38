import { DirectoryError } from '../directory/directory-error.ts';
import type { Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';

export function positionOf({ directory, layout }: GraphDirectory): Promise<Position | undefined> {
  return directory.position(layout.base);
}

/**
 * Whether a state provably lacks a write that `other` has. This is not the opposite of `covers`:
 * where there are no positions, or they count different servers, neither can be proved.
 */
export function lags(position: Position | undefined, other: Position | undefined): boolean {
  const marks = new Map(Object.entries(other ?? {}));
  return Object.entries(position ?? {}).some(([origin, mark]) => mark < (marks.get(origin) ?? ''));
}

/** The later mark of each server. */
export function furthest(a: Position | undefined, b: Position): Position {
  const later = Object.entries(a ?? {}).filter(([origin, mark]) => mark > (b[origin] ?? ''));
  return { ...b, ...Object.fromEntries(later) };
}

/** Throws if a server lacks writes that the snapshot has: reading it would bring back the past. */
export function refuseLagging(server: Position | undefined, snapshot: Position | undefined): void {
  if (!lags(server, snapshot)) return;
  throw new DirectoryError(
    'unreachable',
    'The server in LDAP_URL is behind the snapshot, and is waited for. If it was restored from a backup, call refreshSnapshot.',
  );
}
