import { z, type ZodType } from 'zod';
import { requiredString } from '../field-schemas.ts';
import type { ApiRequest, ProviderApi } from '../http/api-client.ts';
import { readPages } from '../http/read-pages.ts';
import { ProviderError } from '../provider-error.ts';

interface HasId {
  readonly id: string;
}

interface ListRequest extends Pick<ApiRequest, 'query'> {
  readonly url: string;
  /** The URL that returns the number of items in the list. */
  readonly countUrl?: string;
}

export const idSchema: ZodType<HasId> = z.object({ id: requiredString });

/**
 * Reads every page of a Keycloak list. Keycloak removes hidden rows after it has selected a page,
 * so a short page can be followed by more. Only an empty page marks the end.
 *
 * Keycloak pages by position, and most lists have no count. If a row is deleted meanwhile, an unread
 * row moves to a page that was already read. To notice that, the last position of each full page is
 * read again with the next page. It must still have a row that was read before.
 */
export function readKeycloakList<T extends HasId>(
  api: ProviderApi,
  { url, query, countUrl }: ListRequest,
  itemSchema: ZodType<T>,
): Promise<T[]> {
  const { pageSize, maxPages } = api.limits;
  const readIds = new Set<string>();
  return readPages({
    name: url,
    maxPages,
    start: { first: 0, overlap: 0 },
    idOf: ({ id }: T) => id,
    async read({ first, overlap }) {
      if (first === 0) readIds.clear();
      const total =
        countUrl && first === 0 ? await api.read({ url: countUrl }, z.int()) : undefined;
      const range = { first: first - overlap, max: pageSize + overlap };
      const rows = await api.read({ url, query: { ...query, ...range } }, z.array(itemSchema));
      if (overlap > 0 && !readIds.has(rows[0]?.id ?? ''))
        throw new ProviderError('incomplete', `${url} changed while it was read`);
      const items = rows.slice(overlap);
      for (const { id } of items) readIds.add(id);
      const next = { first: first + pageSize, overlap: items.length === pageSize ? 1 : 0 };
      return { items, total, next: items.length > 0 ? next : undefined };
    },
  });
}

export async function readKeycloakIds(api: ProviderApi, url: string): Promise<string[]> {
  const items = await readKeycloakList(
    api,
    { url, query: { briefRepresentation: true } },
    idSchema,
  );
  return items.map(({ id }) => id);
}
