import { z, type ZodType } from 'zod';
import { required } from '../fields.ts';
import type { Api, Call } from '../http/api-client.ts';
import { readPages } from '../http/read-pages.ts';

interface Identified {
  readonly id: string;
}

interface ListCall extends Pick<Call, 'query'> {
  readonly at: string;
  /** Where the list's length is told. */
  readonly countAt?: string;
}

export const identified: ZodType<Identified> = z.object({ id: required });

/** Keycloak drops hidden rows after it has cut a page, so only an empty page is the end. */
export function keycloakList<T extends Identified>(
  api: Api,
  { at, query, countAt }: ListCall,
  item: ZodType<T>,
): Promise<T[]> {
  const { pageSize: max, maxPages } = api.limits;
  return readPages({
    name: at,
    maxPages,
    start: 0,
    idOf: ({ id }: T) => id,
    async read(first) {
      const total = countAt && first === 0 ? await api.read({ at: countAt }, z.int()) : undefined;
      const items = await api.read({ at, query: { ...query, first, max } }, z.array(item));
      return { items, total, next: items.length > 0 ? first + max : undefined };
    },
  });
}

export async function keycloakIds(api: Api, at: string): Promise<string[]> {
  const items = await keycloakList(api, { at, query: { briefRepresentation: true } }, identified);
  return items.map(({ id }) => id);
}
