import { useQuery } from '@tanstack/react-query';
import { use, type ReactNode } from 'react';
import { GRAPH, useSession } from '../api/session.ts';
import { SnapshotDocument, type SnapshotQuery } from '../generated/graphql.ts';
import { formatMoment, formatTime } from '../ui/format.ts';
import { providerOf } from '../ui/nodes.ts';
import type { Tone } from '../ui/page.tsx';
import { Notice } from '../ui/states.tsx';
import { LiveContext } from './live-provider.tsx';

interface Status {
  word: string;
  tone?: Tone;
  warning?: string;
}

const LOST = 'The connection is lost, so this page may be out of date. Reconnecting…';
const HELD =
  'A reload that lost most of the directory waits for a global admin to confirm it. This is the state before it.';

function useStatus(): Status & { confirmedAt?: string } {
  const { client } = useSession();
  const { isConnected } = use(LiveContext);
  const { data: answer, isError } = useQuery({
    queryKey: [...GRAPH.queryKey, 'status'],
    queryFn: ({ signal }) => client.answer(SnapshotDocument, {}, signal),
    // No event tells that a source has gone quiet, so this one query is polled.
    refetchInterval: 15_000,
  });
  const confirmedAt = answer?.data.snapshot.freshness.retrievedAt;
  if (isConnected === false || isError)
    return { word: 'Offline', tone: 'bad', warning: LOST, confirmedAt };
  if (!answer || !isConnected) return { word: 'Connecting' };
  return { ...statusOf(answer.data.snapshot, answer.unavailableSources), confirmedAt };
}

function statusOf(snapshot: SnapshotQuery['snapshot'], unavailable: string[]): Status {
  if (unavailable.length > 0) {
    const warning = `Users, groups and roles from ${unavailable.join(', ')} are missing until the gateway can read them.`;
    return { word: 'Partial', tone: 'warn', warning };
  }
  if (snapshot.reloadHeld) return { word: 'Held', tone: 'warn', warning: HELD };
  const warning = [snapshot.freshness, ...snapshot.providers]
    .filter(({ stale }) => stale)
    .map(
      (one) =>
        `Data from ${providerOf(one) ?? 'the directory'} was last confirmed ${formatMoment(one.retrievedAt)}.`,
    )
    .join(' ');
  return warning ? { word: 'Stale', tone: 'warn', warning } : { word: 'Live', tone: 'good' };
}

export function LiveSign(): ReactNode {
  const { word, tone, confirmedAt } = useStatus();
  return (
    <section className="live" aria-label="Freshness" data-tone={tone}>
      <strong role="status">{word}</strong>
      {confirmedAt && <small>confirmed {formatTime(confirmedAt)}</small>}
    </section>
  );
}

export function LiveBanner(): ReactNode {
  const { tone, warning } = useStatus();
  return warning && <Notice tone={tone}>{warning}</Notice>;
}
