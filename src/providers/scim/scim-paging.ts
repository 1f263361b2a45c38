import { z, type ZodType } from 'zod';
import { optionalList, optionalString } from '../field-schemas.ts';
import { readPages } from '../http/read-pages.ts';
import { hasStatus, ProviderError } from '../provider-error.ts';

/** One list of a SCIM server, with its filter already applied. */
export interface ScimList<T> {
  readonly name: string;
  readonly maxPages: number;
  /** The page size to ask for. The server may choose a smaller one. */
  readonly count: number;
  readonly itemSchema: ZodType<T>;
  readPage<Page>(paging: Record<string, string | number>, schema: ZodType<Page>): Promise<Page>;
}

export interface IndexedItems<T> {
  readonly items: T[];
  /** False if the server neither pages nor counts correctly, so the list may have more items. */
  readonly isComplete: boolean;
}

const LIST_RESPONSE_URN = 'urn:ietf:params:scim:api:messages:2.0:ListResponse';

const totalSchema = z.int().nonnegative();
const cursorPageSchema = z.object({
  // The total is optional here, so only the field `schemas` distinguishes an empty list from an
  // invalid response such as `{}`.
  schemas: z
    .array(z.string())
    .refine((urns) => urns.includes(LIST_RESPONSE_URN), `expected ${LIST_RESPONSE_URN}`),
  totalresults: totalSchema.optional(),
  nextcursor: optionalString,
});

/**
 * Reads a list by `startIndex`. Some servers give the size of the page as `totalResults`, so the
 * end of the list is confirmed by a probe, which is a request for the page after the last one.
 */
export async function readByIndex<T extends { id: string }>(
  list: ScimList<T>,
): Promise<IndexedItems<T>> {
  const pageSchema = z.object({
    totalresults: totalSchema,
    resources: optionalList(list.itemSchema),
  });
  const readPage = (startIndex: number, count = list.count): Promise<z.infer<typeof pageSchema>> =>
    list.readPage({ count, startIndex }, pageSchema);
  const seenIds = new Set<string>();
  let isComplete = true;

  /** Asks for another page size. A real total then stays the same, and a page's size does not. */
  async function isTotalReal(): Promise<boolean> {
    const { totalresults } = await readPage(1, seenIds.size > 1 ? 1 : 2);
    return totalresults === seenIds.size;
  }

  const items = await readPages({
    name: list.name,
    // The probe is not a page of the list.
    maxPages: list.maxPages + 1,
    idOf: ({ id }: T) => id,
    start: { startIndex: 1, isProbe: false },
    async read({ startIndex, isProbe }) {
      if (startIndex === 1) seenIds.clear();
      const page = await readPage(startIndex).catch((error: unknown) => {
        if (isProbe && hasStatus(error, 400, 404, 416)) return undefined;
        throw error;
      });
      if (!page || (isProbe && page.resources.every(({ id }) => seenIds.has(id)))) {
        // A server that refuses the probe, or repeats items, has not said that the list ends here.
        isComplete = page?.resources.length === 0 || (await isTotalReal());
        return { items: [], next: undefined };
      }
      for (const { id } of page.resources) seenIds.add(id);
      // Some servers just repeat the requested size in `itemsPerPage`, so the items are counted.
      const nextIndex = startIndex + page.resources.length;
      const next = { startIndex: nextIndex, isProbe: nextIndex > page.totalresults };
      return {
        items: page.resources,
        total: isProbe ? undefined : page.totalresults,
        next: nextIndex > startIndex ? next : undefined,
      };
    },
  });
  return { items, isComplete };
}

/** Reads a list by cursor (RFC 9865). */
export function readByCursor<T extends { id: string }>(list: ScimList<T>): Promise<T[]> {
  const pageSchema = cursorPageSchema.extend({ resources: optionalList(list.itemSchema) });
  return readPages({
    name: list.name,
    maxPages: list.maxPages,
    idOf: ({ id }: T) => id,
    start: '',
    async read(cursor) {
      const page = await list
        .readPage({ count: list.count, cursor }, pageSchema)
        .catch(restartIfExpired);
      return { items: page.resources, total: page.totalresults, next: page.nextcursor };
    },
  });
}

/** Whether the server answers a request with a cursor as only a server with cursors does. */
export async function supportsCursors<T>(list: ScimList<T>): Promise<boolean> {
  try {
    const page = await list.readPage({ count: 1, cursor: '' }, cursorPageSchema);
    return page.nextcursor !== undefined || page.totalresults === undefined;
  } catch (error) {
    if (error instanceof ProviderError && error.reason !== 'unavailable') return false;
    throw error;
  }
}

function restartIfExpired(error: unknown): never {
  const expired = error instanceof ProviderError && error.code === 'expiredCursor';
  throw expired ? new ProviderError('incomplete', error.message) : error;
}
