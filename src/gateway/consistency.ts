import { GatewayError } from '../graph/errors.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import { LiveReader } from '../live/live-reader.ts';
import { parseRevision } from '../snapshot/revision.ts';
import { graphOf } from '../snapshot/snapshots.ts';
import type { Sources } from './sources.ts';

/** The reader that `Authz-Consistency` asks for. Where the snapshot cannot serve, the directory does. */
export function readerFor(
  sources: Sources,
  consistency: string,
  signal: () => AbortSignal,
): GraphReader {
  const { snapshots } = sources;
  const live = (from: 'reads' | 'writes'): GraphReader =>
    new LiveReader(sources.liveFacts(from, signal()));
  if (consistency === 'snapshot') {
    const snapshot = snapshots.current;
    if (snapshot) return graphOf(snapshot);
    if (!snapshots.latest) snapshots.start();
    return live(snapshots.lacksOwnWrite ? 'writes' : 'reads');
  }
  if (consistency === 'live') return live('reads');

  const revision = parseRevision(/^at-least +(\S+)$/.exec(consistency)?.[1] ?? '');
  if (!revision) {
    throw new GatewayError(
      'BAD_USER_INPUT',
      'Authz-Consistency is "snapshot", "live" or "at-least <revision>".',
    );
  }
  const snapshot = snapshots.holding(revision);
  // A replica may lag as much as the snapshot does, so only the server that took the write will do.
  return snapshot ? graphOf(snapshot) : live('writes');
}
