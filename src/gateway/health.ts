import type { Awaitable } from '../common/awaitable.ts';
import { ageOf } from '../common/clock.ts';
import { isStale } from '../model/sources.ts';
import type { Metrics } from '../server/metrics.ts';
import type { DataSources } from './data-sources.ts';

export function registerSourceMetrics(
  { snapshots, providers }: DataSources,
  metrics: Metrics,
): void {
  const gauges: [name: string, help: string, read: () => number][] = [
    ['users', 'Users in the snapshot.', () => snapshots.latest?.info.userCount ?? 0],
    ['groups', 'Groups in the snapshot.', () => snapshots.latest?.info.groupCount ?? 0],
    [
      'reload_held',
      '1 while a reload that would remove most of the data is blocked.',
      () => Number(snapshots.isReloadBlocked),
    ],
    [
      'snapshot_age_seconds',
      'Time since the directory last confirmed the snapshot.',
      () => (snapshots.latest ? ageOf(snapshots.freshness.retrievedAt) / 1000 : NaN),
    ],
    [
      'providers_unavailable',
      'Providers never read, or older than their maxStale.',
      () => providers.outages.length,
    ],
    [
      'providers_blocked',
      'Providers whose latest listing was refused as a sudden loss.',
      () => providers.caches.filter(({ isListingBlocked }) => isListingBlocked).length,
    ],
    [
      'providers_stale',
      'Providers older than their maxAge.',
      () => providers.freshness.filter(isStale).length,
    ],
  ];
  for (const gauge of gauges) metrics.gauge(...gauge);
}

/**
 * Returns why the gateway cannot answer a request in its default way (the setting CONSISTENCY), or
 * undefined if it can.
 */
export function whyNotReady(
  sources: DataSources,
  consistency: string,
): Awaitable<string | undefined> {
  const { snapshots, providers } = sources;
  if (!providers.isReady) return 'The providers are still being read.';
  if (consistency === 'live') return whyDirectoryUnreachable(sources);
  if (!snapshots.latest) return 'The first snapshot is still loading.';
  return snapshots.isTooStale ? 'The snapshot is older than SNAPSHOT_MAX_STALE.' : undefined;
}

async function whyDirectoryUnreachable({ reads }: DataSources): Promise<string | undefined> {
  try {
    await reads.entries(reads.searches.byDn([reads.layout.base]));
    return undefined;
  } catch {
    return 'The directory cannot be reached.';
  }
}
