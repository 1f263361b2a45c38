import type { Benchmark } from './harness/bench.ts';
import { exchange, httpLoad } from './harness/http-load.ts';
import { QUESTIONS } from './harness/operations.ts';
import { times } from './harness/random.ts';
import { roleName, systemName, systemOf, userName } from './harness/reference-directory.ts';
import { searchBaseline } from './harness/search-baseline.ts';
import type { ldapSearches } from './processes/ldap-searches.ts';

// Across systems, a role's name says nothing without its system's.
const query =
  'query ($user: String!) { user(username: $user) { effectiveRoles { role { name system { name } } } } }';

const shown = (role: number) => ({
  role: { name: roleName(role), system: { name: systemName(systemOf(role)) } },
});

export const measure: Benchmark = async (bench) => {
  const { directory, oracle, gateway } = await bench.site();
  const random = bench.random();
  const asked = times(QUESTIONS, () => ({ user: random(directory.users) }));
  const exchanges = asked.map(({ user }) =>
    exchange({
      query,
      variables: { user: userName(user) },
      data: { user: { effectiveRoles: oracle.rolesOf(user).map(shown) } },
    }),
  );

  await using searches = bench.start<typeof ldapSearches>('ldap-searches');
  const { ours, baseline } = await bench.race('users/s', {
    ours: httpLoad(gateway.port, exchanges),
    baseline: await searchBaseline(bench, searches, 'fourSearches', asked),
  });
  return [
    {
      work: 'All roles of a user over HTTP',
      ours,
      baseline: { name: 'four searches', ...baseline },
      target: { atLeast: 4 },
    },
  ];
};
