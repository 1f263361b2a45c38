import assert from 'node:assert/strict';
import type { Algorithm, ldapSearches } from '../processes/ldap-searches.ts';
import type { Bench, Contender } from './bench.ts';
import type { Child } from './child.ts';
import { userName } from './reference-directory.ts';

const VERIFIED = 100;

/** Users a second by plain LDAP searches, once a sample of their answers has proved right. */
export async function searchBaseline(
  bench: Bench,
  child: Child<typeof ldapSearches>,
  algorithm: Algorithm,
  asked: { user: number; system?: number }[],
): Promise<Contender> {
  const { slapd, layout, oracle } = await bench.site();
  const questions = asked.map(({ user, system }) => ({
    user: userName(user),
    systemDn: system === undefined ? undefined : layout.systemDn(system),
  }));
  const { url, bindDn, password } = slapd;
  await child.call('connect', { url, bindDn, password, style: bench.style });
  await child.call('prepare', questions);
  for (const [at, { user, system }] of asked.slice(0, VERIFIED).entries()) {
    const found = await child.call('answer', { algorithm, question: questions[at]! });
    const right =
      algorithm === 'fourSearches' ? oracle.unnestedRolesOf(user) : oracle.rolesOf(user, system);
    assert.deepEqual(new Set(found), new Set(right.map(layout.roleDn)));
  }
  return (seconds) => child.call('rate', { algorithm, seconds });
}
