import { z, type ZodType } from 'zod';
import type { ApiRequest, ProviderApi } from '../http/api-client.ts';
import { readPages } from '../http/read-pages.ts';
import { ProviderError } from '../provider-error.ts';

const LOST_PAGE_TOKEN_CODES = ['DirectoryPageTokenNotFoundException', 'Directory_ExpiredPageToken'];

/**
 * Reads every page of a Microsoft Graph list by following `@odata.nextLink`. Any page may be empty.
 */
export function readGraphList<T extends { id: string }>(
  api: ProviderApi,
  start: ApiRequest,
  itemSchema: ZodType<T>,
): Promise<T[]> {
  const name = String(start.url);
  const pageSchema = z.object({ value: z.array(itemSchema), '@odata.nextLink': z.url().nullish() });
  return readPages({
    name,
    maxPages: api.limits.maxPages,
    start,
    idOf: ({ id }: T) => id,
    async read(request) {
      try {
        const { value, '@odata.nextLink': nextUrl } = await api.read(request, pageSchema);
        return { items: value, next: nextUrl ? { url: new URL(nextUrl) } : undefined };
      } catch (error) {
        if (!hasErrorCode(error, ...LOST_PAGE_TOKEN_CODES)) throw error;
        throw new ProviderError('incomplete', `Graph no longer accepts its page token for ${name}`);
      }
    },
  });
}

export function hasErrorCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof ProviderError && codes.some((code) => code === error.code);
}
