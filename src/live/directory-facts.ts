import DataLoader from 'dataloader';
import { isDirectoryError } from '../directory/directory-error.ts';
import type { Search } from '../directory/directory.ts';
import type { Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { groupNameAt } from '../directory/layout/layout.ts';
import type { ListedKind } from '../graph/graph-reader.ts';
import { Dn } from '../ldap-syntax/dn.ts';
import {
  exclusionFromAddress,
  gidFromAddress,
  linkFromAddress,
  listedGroupFromAddress,
  sidFromAddress,
  usernameFromAddress,
  type Address,
} from '../model/address.ts';
import type { System } from '../model/nodes.ts';
import { createRereader, toEntryFact, withVersions } from './entry-facts.ts';
import type { FactBatch, FactSource, FetchRequest } from './fact-source.ts';
import { FetchCache } from './fetch-cache.ts';
import { MappedRoleFetcher, MAX_SEPARATE_SYSTEMS } from './mapped-role-fetcher.ts';

type RequestOfType<T extends FetchRequest['type']> = Extract<FetchRequest, { type: T }>;

/**
 * Creates a fact source that reads the directory for one client request. It merges all fetch
 * requests from one turn of the event loop into a few OR searches, and fetches nothing twice.
 */
export function directoryFacts(source: GraphDirectory, signal?: AbortSignal): FactSource {
  const cache = new FetchCache<Promise<FactBatch>>();
  const { layout } = source;
  const mappedRoles = new MappedRoleFetcher(source, signal);
  const read = async (requests: readonly FetchRequest[]): Promise<FactBatch> => {
    const [mapped, ...found] = await Promise.all([
      mappedRoles.factsFor(requests),
      source.entries(withVersions(source, searchesFor(source, requests)), signal),
      ...searchGroups(source, requests, signal),
    ]);
    return [...found.flat().map((entry) => toEntryFact(source, entry)), ...mapped];
  };
  const loader = new DataLoader<readonly FetchRequest[], readonly FactBatch[]>(
    async (calls) => {
      const newRequests: FetchRequest[] = [];
      // The read starts after the loop below has collected the new requests.
      const newBatch = Promise.resolve(newRequests).then(read);
      const neededBatches = new Set([newBatch]);
      for (const requests of calls) {
        for (const request of requests) {
          const cachedBatch = cache.putIfAbsent(request, newBatch);
          if (cachedBatch) neededBatches.add(cachedBatch);
          else newRequests.push(request);
        }
      }
      const batches = [layout.mappings.facts, ...(await Promise.all(neededBatches))];
      return calls.map(() => batches);
    },
    { cache: false, batchScheduleFn: setImmediate },
  );
  return {
    rolesBranch: layout.contexts.systems,
    groupEntriesListParents: layout.userGroupsAttribute !== undefined,
    isMappedGroup: (dn) =>
      layout.mappings.items.length > 0 &&
      layout.mappings.forGroup(dn, groupNameAt(dn, layout)) !== undefined,
    fetch: (requests) => loader.load(requests),
    reread: createRereader(source, signal),
    renew: () => directoryFacts(source, signal),
  };
}

function searchesFor(
  { searches, layout }: GraphDirectory,
  requests: readonly FetchRequest[],
): Search[] {
  const requestsOfType = <T extends FetchRequest['type']>(type: T): RequestOfType<T>[] =>
    filterByType(requests, type);
  const addresses = requestsOfType('address').map(({ address }) => address);
  const addressValues = (read: (address: Address) => string | undefined): string[] =>
    addresses.flatMap((address) => read(address) ?? []);
  const grants = requestsOfType('grants');

  return [
    ...searches.byId(requestsOfType('id').map(({ id }) => id)),
    ...searches.byDn(
      [...addresses, ...requestedListedGroups(requests)].filter((address) => address instanceof Dn),
    ),
    ...searches.usersByLinkValue(addresses.flatMap((address) => linkFromAddress(address) ?? [])),
    ...searches.groupsBySid(addressValues(sidFromAddress)),
    ...searches.groupsByGid(addressValues(gidFromAddress)),
    ...searches.usersByUid(addressValues(usernameFromAddress)),
    ...(addressValues(exclusionFromAddress).length > 0
      ? [searches.entriesWithMark(layout.contexts.systems, 'excludes')]
      : []),
    ...searches.byName('user', requestedNames(requests, 'user')),
    ...searches.byName('system', requestedNames(requests, 'system')),
    ...searches.byName('organization', requestedNames(requests, 'organization')),
    ...requestsOfType('list').flatMap(({ kind, search }) =>
      kind === 'group' ? [] : searches.allOfKind(kind, search),
    ),
    ...systemsToSearch(requestsOfType('roles')).map((system) => searches.roles(system)),
    ...searches.entriesReferencing(
      layout.adminAttribute,
      requestsOfType('administeredBy').map(({ user }) => user),
    ),
    ...searches.membershipsOf(requestsOfType('memberships').map(({ member }) => member)),
    ...systemsToSearch(grants).flatMap((system) => {
      const systemRequests = grants.filter(
        (request) => !system || request.system?.id === system.id,
      );
      const members = new Map(systemRequests.map(({ member }) => [member.dn.key, member]));
      return searches.grantsOf([...members.values()], system);
    }),
    ...searches.edgesTo(requestsOfType('edgesTo').map(({ target }) => target)),
    ...requestsOfType('dynamicGroups').flatMap(() => searches.dynamicGroups()),
    ...requestsOfType('matching').flatMap(({ rule }) => searches.usersMatchingRule(rule)),
  ];
}

/**
 * Runs the searches for groups. An edge entry is named after its member, so a search for groups can
 * also match very many edge entries. `source.groups` avoids them where it can. A search by name
 * uses it only after the plain search has exceeded the server's size limit.
 */
function searchGroups(
  source: GraphDirectory,
  requests: readonly FetchRequest[],
  signal: AbortSignal | undefined,
): Promise<Entry[]>[] {
  const { searches } = source;
  const listed = requestedListedGroups(requests).filter((group) => typeof group === 'string');
  const names = [...requestedNames(requests, 'group'), ...listed];
  const byName = withVersions(source, searches.byName('group', names));
  const lists = filterByType(requests, 'list').filter(({ kind }) => kind === 'group');
  const namedGroups = source.entries(byName, signal).catch(async (error: unknown) => {
    if (!isDirectoryError(error, 'sizeLimit')) throw error;
    return (await Promise.all(byName.map((search) => source.groups(search, signal)))).flat();
  });
  return [
    namedGroups,
    ...lists
      .flatMap(({ search }) => withVersions(source, searches.allOfKind('group', search)))
      .map((search) => source.groups(search, signal)),
  ];
}

function filterByType<T extends FetchRequest['type']>(
  requests: readonly FetchRequest[],
  type: T,
): RequestOfType<T>[] {
  return requests.filter((request): request is RequestOfType<T> => request.type === type);
}

function requestedNames(requests: readonly FetchRequest[], kind: ListedKind): string[] {
  return filterByType(requests, 'name').flatMap((request) =>
    request.kind === kind ? request.name : [],
  );
}

/** Returns the names and DNs of the requested groups that ROLE_MAPPINGS lists. */
function requestedListedGroups(requests: readonly FetchRequest[]): (string | Dn)[] {
  return filterByType(requests, 'address').flatMap(
    ({ address }) => listedGroupFromAddress(address) ?? [],
  );
}

/** Returns the systems to search separately, or `[undefined]` for one search of all systems. */
function systemsToSearch(
  requests: readonly { system: System | undefined }[],
): (System | undefined)[] {
  const systems = [...new Map(requests.map(({ system }) => [system?.id, system])).values()];
  return systems.length > MAX_SEPARATE_SYSTEMS || systems.includes(undefined)
    ? [undefined]
    : systems;
}
