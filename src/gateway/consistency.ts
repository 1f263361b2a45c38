import { GatewayError } from '../common/errors.ts';
import { positionIncludes, type Position } from '../directory/directory.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import type { FactSource } from '../live/fact-source.ts';
import { LiveReader } from '../live/live-reader.ts';
import { lagsBehind, readPosition } from '../snapshot/position.ts';
import { parseRevision } from '../snapshot/revision.ts';
import { snapshotReader } from '../snapshot/snapshot.ts';
import type { DataSources } from './data-sources.ts';

/**
 * Returns the reader that the `Authz-Consistency` header asks for. Falls back to a live read if
 * there is no snapshot yet, or if the snapshot lacks a write that the request must see.
 */
export function selectReader(
  sources: DataSources,
  consistency: string,
  signal: () => AbortSignal,
): GraphReader {
  const { snapshots } = sources;
  const liveReader = (server: 'reads' | 'writes'): GraphReader =>
    new LiveReader(sources.liveFacts(server, signal()));
  if (consistency === 'snapshot') {
    const snapshot = snapshots.lacksOwnWrite ? undefined : snapshots.current;
    if (snapshot) return snapshotReader(snapshot);
    if (!snapshots.latest) snapshots.start();
    return liveReader(snapshots.lacksOwnWrite ? 'writes' : 'reads');
  }
  if (consistency === 'live') return liveReader('reads');

  const revision = parseRevision(/^at-least +(\S+)$/.exec(consistency)?.[1] ?? '');
  if (!revision) {
    throw new GatewayError(
      'BAD_USER_INPUT',
      'Authz-Consistency is "snapshot", "live" or "at-least <revision>".',
    );
  }
  const snapshot = snapshots.containing(revision);
  if (snapshot) return snapshotReader(snapshot);
  return new LiveReader(factSourceAtPosition(sources, revision.position, signal()));
}

/**
 * A position is a point in the directory's history of writes. The returned source reads from an
 * LDAP server that has every write up to that point. It chooses the server at the first fetch.
 */
function factSourceAtPosition(
  sources: DataSources,
  requiredPosition: Position | undefined,
  signal: AbortSignal,
): FactSource {
  let chosenSource: Promise<FactSource> | undefined;
  const choose = async (): Promise<FactSource> =>
    sources.liveFacts(await chooseServerAtPosition(sources, requiredPosition), signal);
  return {
    ...sources.liveFacts('reads', signal),
    fetch: async (requests) => (await (chosenSource ??= choose())).fetch(requests),
    reread: async (facts) => (await (chosenSource ??= choose())).reread(facts),
    renew: () => factSourceAtPosition(sources, requiredPosition, signal),
  };
}

/**
 * Chooses the read-only LDAP replica if it has certainly reached the position, and otherwise the
 * server that accepts writes. Throws if that server is behind the position too.
 */
async function chooseServerAtPosition(
  { reads, writes }: DataSources,
  requiredPosition: Position | undefined,
): Promise<'reads' | 'writes'> {
  if (!requiredPosition) return 'writes';
  const replicaPosition =
    reads === writes ? undefined : await readPosition(reads).catch(() => undefined);
  if (positionIncludes(replicaPosition, requiredPosition)) return 'reads';
  if (!lagsBehind(await readPosition(writes), requiredPosition)) return 'writes';
  throw new GatewayError(
    'STALE_DATA',
    'The directory server in use has not reached this revision. Try again shortly.',
  );
}
