import { once } from 'node:events';
import { positionIncludes, type Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { FollowMode } from './directory-follower.ts';
import { areUnrelated, readPosition } from './position.ts';
import type { Reloads } from './reloads.ts';
import type { Updater } from './updater.ts';

interface PresentStateDependencies {
  readonly reads: GraphDirectory;
  readonly writes: GraphDirectory;
  readonly updater: Updater;
  readonly reloads: Reloads;
  readonly mode: FollowMode;
}

/** How many milliseconds to wait for the feed, if live reads would be quick or would be slow. */
const [SHORT_WAIT, LONG_WAIT] = [25, 10_000];

/**
 * Returns true if the snapshot provably has every write that the server which takes the writes had
 * accepted when this call began. If the snapshot is behind and `isWorthWaiting` returns true, this
 * waits for the feed, or reloads.
 */
export async function reachPresentState(
  { reads, writes, updater, reloads, mode }: PresentStateDependencies,
  isWorthWaiting: () => Promise<boolean>,
): Promise<boolean> {
  // The position of a persistent search is only a time. It does not prove that every notice is in.
  const position = mode === 'psearch' ? undefined : await readPosition(writes);
  const reached = updater.confirmed.position;
  if (position && reached && areUnrelated(position, reached)) return false;
  const hasFeed = position !== undefined && mode !== 'poll';
  if (await waitForPosition(updater, position, hasFeed ? SHORT_WAIT : 0)) return true;
  if (updater.isReloadBlocked || !(await isWorthWaiting())) return false;
  if (hasFeed) return waitForPosition(updater, position, LONG_WAIT);
  await reloads.request(false);
  // Without a position, only a read of that same server proves anything.
  return position ? hasPosition(updater, position) : reads === writes && hasNoGap(updater);
}

function hasNoGap({ isReloadBlocked, lacksOwnWrite }: Updater): boolean {
  return !isReloadBlocked && !lacksOwnWrite;
}

function hasPosition(updater: Updater, position: Position | undefined): boolean {
  return hasNoGap(updater) && positionIncludes(updater.confirmed.position, position);
}

async function waitForPosition(
  updater: Updater,
  position: Position | undefined,
  milliseconds: number,
): Promise<boolean> {
  if (hasPosition(updater, position)) return true;
  const signal = AbortSignal.timeout(milliseconds);
  while (milliseconds > 0 && !signal.aborted && !hasPosition(updater, position))
    await once(updater.events, 'confirmed', { signal }).catch(() => undefined);
  return hasPosition(updater, position);
}
