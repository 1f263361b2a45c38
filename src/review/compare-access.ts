import type { AccessChange } from '../graph/impact.ts';
import type { Role, User } from '../graph/model.ts';
import { compareNodes, compareRoles } from '../graph/order.ts';
import type { StoreReader } from '../graph/store/store-reader.ts';
import { effectiveRoles } from '../graph/traversal.ts';
import { atOnce } from './survey.ts';

interface Pair {
  /** As they are afterwards, or as they last were. */
  readonly user: User;
  readonly before?: User;
  readonly after?: User;
}

/** The surest first. An export may lack UUIDs, or come from a server that gave out others. */
const IDENTITIES: readonly ((user: User) => string)[] = [
  ({ id }) => id,
  ({ dn }) => dn.key,
  ({ nameKey }) => nameKey,
];

/** The roles gained and lost between two graphs that share no history, by user and role. */
export function* compareAccess(before: StoreReader, after: StoreReader): Iterable<AccessChange> {
  for (const pair of pairUsers(before.list('user'), after.list('user'))) {
    const [had, has] = [rolesByName(before, pair.before), rolesByName(after, pair.after)];
    const only = (
      kind: AccessChange['kind'],
      roles: typeof had,
      others: typeof had,
    ): AccessChange[] =>
      [...roles].flatMap(([key, role]) => (others.has(key) ? [] : { kind, user: pair.user, role }));
    yield* [...only('GAINED', has, had), ...only('LOST', had, has)].sort((a, b) =>
      compareRoles(a.role, b.role),
    );
  }
}

function pairUsers(before: readonly User[], after: readonly User[]): Pair[] {
  const [gone, come] = [new Set(before), new Set(after)];
  const pairs: Pair[] = [];
  for (const identityOf of IDENTITIES) {
    const earlier = soleBearers(gone, identityOf);
    for (const [identity, user] of soleBearers(come, identityOf)) {
      const match = earlier.get(identity);
      if (!user || !match) continue;
      pairs.push({ user, before: match, after: user });
      gone.delete(match);
      come.delete(user);
    }
  }
  for (const user of gone) pairs.push({ user, before: user });
  for (const user of come) pairs.push({ user, after: user });
  return pairs.sort((a, b) => compareNodes(a.user, b.user));
}

/** An identity that two users share matches neither. */
function soleBearers(
  users: Iterable<User>,
  identityOf: (user: User) => string,
): Map<string, User | undefined> {
  const bearers = new Map<string, User | undefined>();
  for (const user of users) {
    bearers.set(identityOf(user), bearers.has(identityOf(user)) ? undefined : user);
  }
  return bearers;
}

function rolesByName(graph: StoreReader, user: User | undefined): Map<string, Role> {
  const held = user ? atOnce(effectiveRoles(graph, user)) : [];
  return new Map(held.map(({ role }) => [`${role.systemNameKey}\0${role.nameKey}`, role]));
}
