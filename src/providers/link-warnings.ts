import type { LinkOptions } from './provider-options.ts';
import type { ProviderUser } from './provider.ts';

/** Warns if no person has a link value. A provider omits an unknown or hidden attribute silently. */
export function linkWarnings(
  link: LinkOptions | undefined,
  users: readonly ProviderUser[],
): string[] {
  const people = users.filter(({ subjectType }) => subjectType === 'person');
  if (!link || people.length === 0 || people.some(({ linkValues }) => linkValues.length > 0))
    return [];
  return [
    `Nobody is linked, because no user has a value in ${link.provider}. Check its spelling, and that the gateway may read it.`,
  ];
}
