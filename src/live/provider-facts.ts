import DataLoader from 'dataloader';
import { addressesOf, type Address } from '../model/address.ts';
import type { Fact } from '../model/fact.ts';
import { byName } from '../model/node-ref.ts';
import { isPlaceholder, type GraphNode, type Member } from '../model/nodes.ts';
import type { ProviderGraph } from '../providers/provider-graph.ts';
import type { StoreReader } from '../store/store-reader.ts';
import type { FactBatch, FactSource, FetchRequest } from './fact-source.ts';

/**
 * Combines live reads of the directory with the data that was last read from each provider. The two
 * depend on each other, so it fetches more than was requested: both accounts of a linked user, and
 * any directory entry that replaces a provider's system or role.
 */
export function withProviders(directory: FactSource, providers: ProviderGraph): FactSource {
  if (providers.caches.length === 0) return directory;
  const providerReader = providers.reader;
  const fromDirectory = async (requests: readonly FetchRequest[]): Promise<Fact[]> =>
    requests.length > 0 ? (await directory.fetch(requests)).flat() : [];
  const providerFactsById = (ids: readonly string[]): Fact[] =>
    [...new Set(ids)].flatMap((id) => providers.facts.get(id) ?? []);
  const linkedAccountIds = (facts: readonly Fact[]): string[] =>
    facts.flatMap(({ node }) =>
      node?.kind === 'user' ? idsAt(providerReader, addressesOf(node)) : [],
    );

  const loader = new DataLoader<readonly FetchRequest[], readonly FactBatch[]>(
    async (calls) => {
      const requests = calls.flat();
      const directoryFacts = await fromDirectory(
        requests.flatMap((request) => withLinkedAccounts(providerReader, request)),
      );
      const providerFacts = providerFactsById([
        ...requests.flatMap((request) => providerIdsFor(providerReader, request)),
        ...linkedAccountIds(directoryFacts),
      ]);
      const addresses = providerFacts.flatMap(counterpartAddresses);
      const counterparts = await fromDirectory(
        addresses.map((address) => ({ type: 'address', address })),
      );
      const facts = [
        ...directoryFacts,
        ...providerFacts,
        ...counterparts,
        ...providerFactsById(linkedAccountIds(counterparts)),
      ];
      return calls.map(() => [facts]);
    },
    { cache: false, batchScheduleFn: setImmediate },
  );
  return {
    ...directory,
    fetch: (requests) => loader.load(requests),
    renew: () => withProviders(directory.renew(), providers),
    outages: providers.outages,
  };
}

/**
 * Repeats a request for each linked account, because a directory edge may name that account's DN.
 */
function withLinkedAccounts(providerReader: StoreReader, request: FetchRequest): FetchRequest[] {
  if (request.type !== 'memberships' && request.type !== 'grants') return [request];
  const linkedAccounts = providerReader
    .nodesAt(memberAddresses(request.member))
    .filter((node) => node.kind === 'user');
  return [request, ...linkedAccounts.map((member) => ({ ...request, member }))];
}

function providerIdsFor(providerReader: StoreReader, request: FetchRequest): string[] {
  switch (request.type) {
    case 'id':
      return [request.id];
    case 'address':
      return idsAt(providerReader, [request.address]);
    case 'name':
      return idsOf(providerReader.find(request.kind, byName(request.name)));
    case 'list':
      return idsOf(providerReader.list(request.kind, request.search));
    case 'memberships':
    case 'grants':
      return idsAt(providerReader, memberAddresses(request.member));
    case 'roles':
    case 'edgesTo': {
      const { dn } = request.type === 'roles' ? request.system : request.target;
      return (providerReader.resolver.vertexAt(dn)?.incoming ?? []).map(({ entryId }) => entryId);
    }
    default:
      return [];
  }
}

function memberAddresses(member: Member): Address[] {
  return member.kind === 'user' ? addressesOf(member) : [member.dn];
}

function idsAt(providerReader: StoreReader, addresses: readonly Address[]): string[] {
  return idsOf(providerReader.nodesAt(addresses));
}

function idsOf(nodes: readonly GraphNode[]): string[] {
  return nodes.map(({ id }) => id);
}

/** Returns the addresses at which the directory may have the same user, system or role. */
function counterpartAddresses({ node, relationships }: Fact): Address[] {
  if (node && isPlaceholder(node)) return [node.dn];
  return relationships.flatMap(({ to }) => (to.key === node?.origin?.linkKey ? [to] : []));
}
