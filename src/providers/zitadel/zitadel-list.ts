import { z, type ZodType } from 'zod';
import { listOf } from '../fields.ts';
import type { Api, Call } from '../http/api-client.ts';
import { readPages } from '../http/read-pages.ts';

export interface Search<T> extends Pick<Call, 'body' | 'headers'> {
  readonly at: string;
  /** Older routes take `query` and answer with `details`; newer ones use `pagination` for both. */
  readonly paging: 'query' | 'pagination';
  /** The field of the answer that holds the rows. */
  readonly rows: string;
  readonly row: ZodType<T>;
  idOf(row: T): string;
}

// Zeros and empty lists are left out. The summary is not, which tells "nobody" from a stray `{}`.
const summary = z.object({ totalResult: z.coerce.number().int().nonnegative().default(0) });

/** Rows that the account may not read are dropped from a page but still count in the total. */
export function zitadelList<T>(api: Api, search: Search<T>): Promise<T[]> {
  const { at, headers, paging, rows } = search;
  const { pageSize: limit, maxPages } = api.limits;
  const summaryField = paging === 'query' ? 'details' : 'pagination';
  const shape = z
    .object({ [summaryField]: summary, [rows]: listOf(search.row) })
    .transform((reply) => ({
      items: reply[rows] as T[],
      total: (reply[summaryField] as z.infer<typeof summary>).totalResult,
    }));

  return readPages({
    name: at,
    maxPages,
    start: 0,
    idOf: (row: T) => search.idOf(row),
    async read(offset) {
      const body = { ...search.body, [paging]: { offset: String(offset), limit, asc: true } };
      const page = await api.read({ at, headers, body }, shape);
      return { ...page, next: offset + limit < page.total ? offset + limit : undefined };
    },
  });
}
