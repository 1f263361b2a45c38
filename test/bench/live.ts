import type { Benchmark } from './harness/bench.ts';
import { exchange, httpLoad } from './harness/http-load.ts';
import { rolesAnswer } from './harness/operations.ts';
import { times } from './harness/random.ts';
import { systemName, userName } from './harness/reference-directory.ts';
import { searchBaseline } from './harness/search-baseline.ts';
import type { ldapSearches } from './processes/ldap-searches.ts';

const PER_REQUEST = 100;
const REQUESTS = 200;

const parameters = times(PER_REQUEST, (at) => `$u${at}: String!`);
const fields = times(
  PER_REQUEST,
  (at) => `u${at}: user(username: $u${at}) { effectiveRoles(system: $system) { role { name } } }`,
);
const query = `query ($system: String!, ${parameters.join(', ')}) { ${fields.join(' ')} }`;

export const measure: Benchmark = async (bench) => {
  const { directory, oracle, gateway } = await bench.site();
  const random = bench.random();
  const requests = times(REQUESTS, () => ({
    system: random(directory.systems),
    users: times(PER_REQUEST, () => random(directory.users)),
  }));
  const exchanges = requests.map(({ system, users }) => {
    const byAlias = (value: (user: number) => unknown) =>
      Object.fromEntries(users.map((user, at) => [`u${at}`, value(user)]));
    const variables = { system: systemName(system), ...byAlias(userName) };
    const data = byAlias((user) => rolesAnswer(oracle.rolesOf(user, system)));
    return exchange({ query, variables, data }, { consistency: 'live' });
  });

  const asked = requests.flatMap(({ system, users }) => users.map((user) => ({ user, system })));
  await using single = bench.start<typeof ldapSearches>('ldap-searches');
  await using merging = bench.start<typeof ldapSearches>('ldap-searches');
  const { ours, byPrincipal, byLevel } = await bench.race('users/s', {
    ours: httpLoad(gateway.port, exchanges, { connections: 4, weight: PER_REQUEST }),
    byPrincipal: await searchBaseline(bench, single, 'byPrincipal', asked),
    byLevel: await searchBaseline(bench, merging, 'byLevel', asked),
  });

  const row = { work: 'Live, 100 users a request', ours };
  return [
    {
      ...row,
      baseline: { name: 'searches for each user and group', ...byPrincipal },
      target: { atLeast: 2 },
    },
    {
      ...row,
      baseline: { name: 'one search for each level of each user', ...byLevel },
      target: { atLeast: 1 },
    },
  ];
};
