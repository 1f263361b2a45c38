import { ACCOUNT_STATE_ATTRIBUTES, missingStateAttribute } from '../layout/deactivation.ts';
import { kindFilter } from '../layout/filters.ts';
import type { Layout } from '../layout/layout.ts';
import { sampleEntries } from '../sample.ts';
import type { Mismatch, MismatchCheckInput } from './mismatch.ts';

export const READ_ALL_PROPERTIES_FIX =
  'Add the bind account to the group "Pre-Windows 2000 Compatible Access", or give it the right "Read all properties" on users and groups.';

/** Reports users of Active Directory who may be disabled or expired without the gateway knowing. */
export async function findHiddenAccountState({
  source: { directory, layout, searches },
  sampleSize,
}: MismatchCheckInput): Promise<Mismatch | undefined> {
  if (layout.product !== 'active-directory') return undefined;
  const attributes = ['objectClass', ...ACCOUNT_STATE_ATTRIBUTES];
  const samples = await Promise.all(
    layout.userContexts.map((context) => {
      const search = searches.subtree(context, kindFilter('user', layout));
      return sampleEntries(directory, { ...search, attributes }, sampleSize);
    }),
  );
  const users = samples.flatMap(({ entries }) => entries);
  const affected = users.filter((user) => missingStateAttribute(user, layout));
  const [example] = affected;
  const attribute = example && missingStateAttribute(example, layout);
  if (!attribute) return undefined;
  const which = `${attribute} of ${affected.length} of ${users.length} checked users, such as ${example.dn.text}`;
  // An account can always read its own entry, so one readable user proves nothing.
  const isEveryone = affected.length >= users.length - 1;
  return {
    context: 'users',
    severity: layout.isFromFile ? 'doubtful' : isEveryone ? 'unusable' : 'wrong',
    problem: describeProblem(attribute, which, layout),
    settings: {},
  };
}

function describeProblem(attribute: string, which: string, { isFromFile }: Layout): string {
  if (isFromFile)
    return `The export lacks the ${which}, so disabled or expired users may appear to hold roles. Export again with ${ACCOUNT_STATE_ATTRIBUTES.join(' and ')}.`;
  const cause =
    attribute === 'accountExpires'
      ? 'The global catalog (ports 3268 and 3269) does not have this attribute, so use port 389 or 636 in LDAP_URL. If you already do, a right is missing.'
      : 'The right "Read account restrictions" is missing.';
  return `The bind account cannot read the ${which}. Such users count as inactive, and hold no roles. ${cause} ${READ_ALL_PROPERTIES_FIX}`;
}
