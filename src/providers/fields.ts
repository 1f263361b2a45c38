import { z, type ZodType } from 'zod';

/** An id or a name that must be there. */
export const required: ZodType<string> = z.string().min(1);

/** Text that a provider may leave out, set to null or leave empty. */
export const optional: ZodType<string | undefined> = z
  .string()
  .nullish()
  .transform((text) => (text === '' || text === null ? undefined : text));

/** A list that a provider may leave out, or set to null, when it is empty. */
export function listOf<T>(item: ZodType<T>): ZodType<T[]> {
  return z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
}
