import type { Identity } from '../auth/identity.ts';
import { NO_TOKEN_EVIDENCE, type TokenEvidenceReader } from '../auth/token-evidence.ts';
import type { Moment } from '../common/clock.ts';
import { provenanceOf } from '../graph/provenance.ts';
import type { Freshness } from '../model/sources.ts';
import type { SourceMetadata } from '../schema/context.ts';
import type { DataSources } from './data-sources.ts';

/**
 * Gives resolvers the freshness (how old) and the provenance (from which source and attribute) of
 * the data behind an answer. `getLiveReadTime` returns when the operation's live read began. If
 * there was no live read, the directory's data is as fresh as the snapshot.
 */
export function createSourceMetadata(
  { snapshots, providers, reads }: DataSources,
  tokens: TokenEvidenceReader,
  identity: Identity | undefined,
  getLiveReadTime: () => Moment | undefined,
): SourceMetadata {
  const directoryFreshness = (): Freshness => ({
    ...snapshots.freshness,
    retrievedAt: getLiveReadTime() ?? snapshots.freshness.retrievedAt,
  });
  const findProviderCache = (source: string) =>
    providers.caches.find(({ options }) => options.name === source);
  return {
    freshness: () => [directoryFreshness(), ...providers.freshness],
    freshnessOf: (source) => findProviderCache(source)?.freshness ?? directoryFreshness(),
    descriptorOf: (source) => findProviderCache(source)?.options.descriptor,
    provenanceOf: (edge) => provenanceOf(edge, reads.layout.memberAttribute),
    tokenEvidence: () =>
      identity ? tokens.readEvidence(identity) : Promise.resolve(NO_TOKEN_EVIDENCE),
  };
}
