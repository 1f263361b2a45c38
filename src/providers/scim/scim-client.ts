import { z, type ZodType } from 'zod';
import { isJsonObject } from '../../common/json.ts';
import type { ApiRequest, ProviderApi } from '../http/api-client.ts';
import { hasStatus, ProviderError } from '../provider-error.ts';
import { readByCursor, readByIndex, supportsCursors, type ScimList } from './scim-paging.ts';

/**
 * A client for one listing of a SCIM server. SCIM ignores the case of attribute names, so the names
 * in a response are converted to lower case, and the Zod schemas must use lower-case names.
 */
export interface ScimClient {
  /** The warnings for the listing. */
  readonly warnings: Set<string>;
  read<T>(request: ApiRequest, schema: ZodType<T>): Promise<T>;
  list<T extends { id: string }>(
    url: string,
    itemSchema: ZodType<T>,
    query?: ApiRequest['query'],
  ): Promise<T[]>;
}

/** Limits recursion on a hostile body. No real attribute in a list is nested this deeply. */
const MAX_DEPTH = 8;

// A server with no limit may publish 0, a negative number or nothing.
const pageLimitSchema = z.int().positive().catch(Infinity);
const capabilitiesSchema = z.object({
  filter: z.object({ maxresults: pageLimitSchema }).nullish(),
  pagination: z.object({ cursor: z.boolean().nullish(), maxpagesize: pageLimitSchema }).nullish(),
});

/** Reads the server's capabilities, if it publishes them, and returns a client that uses them. */
export async function createScimClient(api: ProviderApi): Promise<ScimClient> {
  const read = <T>(request: ApiRequest, schema: ZodType<T>): Promise<T> =>
    api.read(
      { ...request, headers: { accept: 'application/scim+json, application/json;q=0.9' } },
      z.preprocess((body) => lowerCaseKeys(body, MAX_DEPTH), schema),
    );
  const capabilities = await read({ url: '/ServiceProviderConfig' }, capabilitiesSchema).catch(
    (error: unknown) => {
      if (hasStatus(error, 403, 404, 405, 501)) return undefined;
      throw error;
    },
  );
  const count = Math.min(
    api.limits.pageSize,
    capabilities?.pagination?.maxpagesize ?? Infinity,
    capabilities?.filter?.maxresults ?? Infinity,
  );
  const warnings = new Set<string>();
  let usesCursors = capabilities?.pagination?.cursor === true;

  /** AWS pages only by cursor, and need not say so in its capabilities. */
  async function tryCursors<T extends { id: string }>(list: ScimList<T>): Promise<T[] | undefined> {
    if (!(await supportsCursors(list))) return undefined;
    usesCursors = true;
    return readByCursor(list);
  }

  /** Accepts the only page that the server gives, unless that page is full. */
  function acceptSinglePage<T>(name: string, items: T[]): T[] {
    const problem = `${name} has no working paging, and its totalResults is only the size of the page`;
    if (items.length >= count)
      throw new ProviderError('incomplete', `${problem}. Only ${items.length} items can be read`);
    warnings.add(`${problem}. If the server limits a page, the gateway misses the other items.`);
    return items;
  }

  async function readList<T extends { id: string }>(list: ScimList<T>): Promise<T[]> {
    if (usesCursors) return readByCursor(list);
    let indexed;
    try {
      indexed = await readByIndex(list);
    } catch (error) {
      const isIncomplete = error instanceof ProviderError && error.reason === 'incomplete';
      const items = isIncomplete || hasStatus(error, 400) ? await tryCursors(list) : undefined;
      if (!items) throw error;
      return items;
    }
    if (indexed.isComplete) return indexed.items;
    return (await tryCursors(list)) ?? acceptSinglePage(list.name, indexed.items);
  }

  return {
    warnings,
    read,
    list: (url, itemSchema, query) =>
      readList({
        name: url,
        maxPages: api.limits.maxPages,
        count,
        itemSchema,
        readPage: (paging, schema) => read({ url, query: { ...query, ...paging } }, schema),
      }),
  };
}

function lowerCaseKeys(value: unknown, depth: number): unknown {
  if (depth === 0) return value;
  if (Array.isArray(value)) return value.map((item) => lowerCaseKeys(item, depth - 1));
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, inner]) => [
      name.toLowerCase(),
      lowerCaseKeys(inner, depth - 1),
    ]),
  );
}
