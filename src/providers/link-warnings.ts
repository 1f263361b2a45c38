import type { LinkOptions } from './provider-options.ts';
import type { ProviderUser } from './provider.ts';

/**
 * Returns the warnings about a provider's link attribute. `readOnlyPaths` matches the attributes
 * that the vendor never lets users set on their own accounts.
 */
export function linkWarnings(
  link: LinkOptions | undefined,
  users: readonly ProviderUser[],
  readOnlyPaths: RegExp,
): string[] {
  if (!link) return [];
  const warnings: string[] = [];
  if (!readOnlyPaths.test(link.provider))
    warnings.push(
      `Users may be able to set their own ${link.provider}, and so to choose which directory user they are. Make sure that only admins can set it, or link by another attribute.`,
    );
  const people = users.filter(({ subjectType }) => subjectType === 'person');
  if (people.length > 0 && people.every(({ linkValues }) => linkValues.length === 0))
    warnings.push(
      `Nobody is linked, because no user has a value in ${link.provider}. Check its spelling, and that the gateway may read it.`,
    );
  return warnings;
}
