import { z, type ZodType } from 'zod';
import type { Api, Call } from '../http/api-client.ts';
import { readPages } from '../http/read-pages.ts';
import { ProviderError } from '../provider-error.ts';

/** Follows next links to the end. A page in the middle may be empty. */
export function graphList<T extends { id: string }>(
  api: Api,
  start: Call,
  item: ZodType<T>,
): Promise<T[]> {
  const name = String(start.at);
  const shape = z.object({ value: z.array(item), '@odata.nextLink': z.url().nullish() });
  return readPages({
    name,
    maxPages: api.limits.maxPages,
    start,
    idOf: ({ id }: T) => id,
    async read(call) {
      try {
        const { value, '@odata.nextLink': link } = await api.read(call, shape);
        return { items: value, next: link ? { at: new URL(link) } : undefined };
      } catch (error) {
        if (!hasCode(error, 'DirectoryPageTokenNotFoundException')) throw error;
        throw new ProviderError('incomplete', `Graph lost its place in ${name}`);
      }
    },
  });
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof ProviderError && error.code === code;
}
