import { z, type ZodType } from 'zod';
import { isRecord } from '../attribute-path.ts';
import { listOf, optional } from '../fields.ts';
import type { Api, Call } from '../http/api-client.ts';
import { readPages } from '../http/read-pages.ts';
import { hasStatus, ProviderError } from '../provider-error.ts';

/** Shapes name attributes in lower case, because SCIM's names ignore case. */
export interface ScimService {
  readonly canFilter: boolean;
  read<T>(call: Call, shape: ZodType<T>): Promise<T>;
  list<T extends { id: string }>(at: string, item: ZodType<T>, filter?: string): Promise<T[]>;
}

const LIST = 'urn:ietf:params:scim:api:messages:2.0:ListResponse';
/** Deeper than any attribute of a resource in a list, so that a hostile body cannot recurse far. */
const MAX_DEPTH = 8;

const capabilities = z.object({
  filter: z.object({ supported: z.boolean().nullish() }).nullish(),
  pagination: z
    .object({ cursor: z.boolean().nullish(), maxpagesize: z.int().positive().nullish() })
    .nullish(),
});

/** Asks the service what it can do. One that does not tell gets index paging and no filters. */
export async function scimService(api: Api): Promise<ScimService> {
  const read = <T>(call: Call, shape: ZodType<T>): Promise<T> =>
    api.read(
      { ...call, headers: { accept: 'application/scim+json, application/json;q=0.9' } },
      z.preprocess((body) => lowerNames(body, MAX_DEPTH), shape),
    );
  const can = await read({ at: '/ServiceProviderConfig' }, capabilities).catch((error: unknown) => {
    if (hasStatus(error, 403, 404, 405, 501)) return undefined;
    throw error;
  });
  const count = Math.min(api.limits.pageSize, can?.pagination?.maxpagesize ?? Infinity);

  function list<T extends { id: string }>(
    at: string,
    item: ZodType<T>,
    filter?: string,
  ): Promise<T[]> {
    const query = { count, ...(filter && { filter }) };
    const paged = { name: at, maxPages: api.limits.maxPages, idOf: ({ id }: T) => id };
    const total = z.int().nonnegative();
    const byIndex = z.object({ totalresults: total, resources: listOf(item) });
    // With no total required, only its schema tells an empty list from a stray `{}`.
    const byCursor = byIndex.extend({
      schemas: z.array(z.string()).refine((urns) => urns.includes(LIST), `expected ${LIST}`),
      totalresults: total.optional(),
      nextcursor: optional,
    });

    if (can?.pagination?.cursor) {
      return readPages({
        ...paged,
        start: '',
        async read(cursor) {
          const call = { at, query: { ...query, cursor } };
          const page = await read(call, byCursor).catch(restartIfExpired);
          return { items: page.resources, total: page.totalresults, next: page.nextcursor };
        },
      });
    }
    return readPages({
      ...paged,
      start: 1,
      async read(startIndex) {
        const page = await read({ at, query: { ...query, startIndex } }, byIndex);
        // The server picks the page's size, and `itemsPerPage` may only echo what was asked.
        const next = startIndex + page.resources.length;
        const goesOn = next > startIndex && next <= page.totalresults;
        return { items: page.resources, total: page.totalresults, next: goesOn ? next : undefined };
      },
    });
  }

  return { canFilter: can?.filter?.supported === true, read, list };
}

function restartIfExpired(error: unknown): never {
  const expired = error instanceof ProviderError && error.code === 'expiredCursor';
  throw expired ? new ProviderError('incomplete', error.message) : error;
}

function lowerNames(value: unknown, depth: number): unknown {
  if (depth === 0) return value;
  if (Array.isArray(value)) return value.map((item) => lowerNames(item, depth - 1));
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, inner]) => [
      name.toLowerCase(),
      lowerNames(inner, depth - 1),
    ]),
  );
}
