import type { Directory, Search } from '../../directory/directory.ts';
import type { Entry } from '../../directory/entry.ts';
import { ofClass } from '../../directory/layout/filters.ts';
import type { Layout } from '../../directory/layout/layout.ts';
import type { Dn } from '../../graph/dn.ts';
import { matchesFilter } from '../../graph/filter-match.ts';
import { and, not, type Filter } from '../../graph/filter.ts';
import { commonBranch, findsAny, ofClasses, sample, type Misfit } from './misfit.ts';

/** The narrowest first. */
const USER_CLASSES = ['inetOrgPerson', 'user', 'posixAccount', 'person', 'account'];

/** `account` is the gateway's own, which does not make a directory one that has users. */
export async function userMisfit(
  directory: Directory,
  layout: Layout,
  account: Dn | undefined,
): Promise<Misfit | undefined> {
  const { base, contexts, userClass, userFilter } = layout;
  const search = (branch: Dn, ...filters: Filter[]): Search => ({
    base: branch,
    scope: 'sub',
    filter: and(filters),
    attributes: ['objectClass'],
  });
  const misfit = (seen: string, settings: Misfit['settings']): Misfit => ({
    context: 'users',
    problem: `No users were found as ${userClass} under ${contexts.users.text}, but ${seen}.`,
    settings,
  });
  const isUser = ofClass(userClass);
  if (await findsAny(directory, search(contexts.users, isUser, userFilter ?? isUser)))
    return undefined;
  if (userFilter && (await findsAny(directory, search(contexts.users, isUser)))) {
    return misfit('only because the filter rejects them all', { LDAP_USER_SEARCH_FILTER: '' });
  }

  const classes = [userClass, ...USER_CLASSES];
  // A server that lacks the class `computer` would match nothing with its negation.
  const isPerson = [
    ofClasses(classes),
    ...(layout.product === 'active-directory' ? [not(ofClass('computer'))] : []),
  ];
  const { entries, isCutOff } = await sample(directory, search(base, ...isPerson), Infinity);
  const people = entries.filter(({ dn }) => !account?.equals(dn));
  if (people.length === 0 && isCutOff) {
    const where = 'check LDAP_USERS_CONTEXT and LDAP_USER_OBJECT_CLASS';
    return misfit(`${base.text} holds more people than the server will list: ${where}`, {});
  }
  if (people.length === 0) {
    for (const other of (await directory.describe()).namingContexts) {
      if (base.isWithin(other) || !(await findsAny(directory, search(other, ...isPerson))))
        continue;
      return misfit(`there are people under ${other.text}`, { LDAP_BASE_DN: other.text });
    }
    return undefined;
  }

  // Entries directly under the base are mostly the accounts of programs.
  const inBranches = people.filter(({ dn }) => !dn.isChildOf(base));
  const inContext = people.filter(({ dn }) => dn.isWithin(contexts.users));
  const users = [inContext, inBranches].find(({ length }) => length > 0) ?? people;
  const home = commonBranch(
    users.map(({ dn }) => dn.parent),
    base,
  );
  const fitting = commonestClass(users, classes);
  return misfit(`there are entries of class ${fitting} under ${home.text}`, {
    ...(!home.isWithin(contexts.users) && { LDAP_USERS_CONTEXT: home.text }),
    ...(fitting !== userClass && { LDAP_USER_OBJECT_CLASS: fitting }),
  });
}

/** Of classes that are as common, the first. */
function commonestClass(entries: readonly Entry[], classes: readonly string[]): string {
  const counts = classes.map((name) => {
    const filter = ofClass(name);
    return {
      name,
      count: entries.filter((entry) => matchesFilter(filter, entry.attributes)).length,
    };
  });
  return counts.reduce((best, next) => (next.count > best.count ? next : best)).name;
}
