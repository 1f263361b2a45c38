import assert from 'node:assert/strict';
import type { Benchmark } from './harness/bench.ts';
import { QUESTIONS } from './harness/operations.ts';
import { times } from './harness/random.ts';
import { roleKey, userName } from './harness/reference-directory.ts';
import type { casbin } from './processes/casbin.ts';
import type { snapshot } from './processes/snapshot.ts';

const VERIFIED = 500;

export const measure: Benchmark = async (bench) => {
  const { directory, oracle, settings } = await bench.site();
  const random = bench.random();
  const users = times(QUESTIONS, () => random(directory.users));

  await using own = bench.start<typeof snapshot>('snapshot');
  await using rival = bench.start<typeof casbin>('casbin');
  await Promise.all([own.call('connect', settings), rival.call('load', directory.recipe)]);
  await own.call('prepareRoles', users.map(userName));
  await rival.call('prepareRoles', users.map(userName));
  for (const user of users.slice(0, VERIFIED)) {
    const right = oracle.rolesOf(user).map(roleKey);
    assert.deepEqual(await own.call('rolesOf', userName(user)), right);
    assert.deepEqual((await rival.call('rolesOf', userName(user))).sort(), right);
  }

  const { ours, baseline } = await bench.race('users/s', {
    ours: (seconds) => own.call('rolesRate', seconds),
    baseline: (seconds) => rival.call('rolesRate', seconds),
  });
  return [
    {
      work: 'Effective roles in process',
      ours,
      baseline: { name: 'casbin `getImplicitRolesForUser`', ...baseline },
      target: { atLeast: 10 },
    },
  ];
};
