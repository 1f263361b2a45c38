import assert from 'node:assert/strict';
import type { Benchmark } from './harness/bench.ts';
import { exchange, httpLoad } from './harness/http-load.ts';
import { grantVariables, QUESTIONS } from './harness/operations.ts';
import { times } from './harness/random.ts';
import { roleKey, userName } from './harness/reference-directory.ts';
import type { casbin } from './processes/casbin.ts';

const PER_REQUEST = 1000;
const query = 'query ($items: [CheckInput!]!) { checks(items: $items) { allowed } }';

export const measure: Benchmark = async (bench) => {
  const { directory, oracle, gateway } = await bench.site();
  const random = bench.random();
  const decisions = times(QUESTIONS, () =>
    random(2) === 0
      ? { ...oracle.holding(random), allowed: true }
      : { ...oracle.lacking(random), allowed: false },
  );
  const exchanges = times(QUESTIONS / PER_REQUEST, (request) => {
    const items = decisions.slice(request * PER_REQUEST, (request + 1) * PER_REQUEST);
    const checks = items.map(({ allowed }) => ({ allowed }));
    return exchange({ query, variables: { items: items.map(grantVariables) }, data: { checks } });
  });

  await using rival = bench.start<typeof casbin>('casbin');
  await rival.call('load', directory.recipe);
  const answers = await rival.call(
    'prepareChecks',
    decisions.map(({ user, role }) => [userName(user), roleKey(role)]),
  );
  assert.deepEqual(
    answers,
    decisions.map(({ allowed }) => allowed),
  );

  const { ours, baseline } = await bench.race('decisions/s', {
    ours: httpLoad(gateway.port, exchanges, { connections: 4, weight: PER_REQUEST }),
    baseline: (seconds) => rival.call('checkRate', seconds),
  });
  return [
    {
      work: '`checks`, 1,000 a request, over HTTP',
      ours,
      baseline: { name: 'casbin `hasLink`', ...baseline },
      target: { atLeast: 1 },
    },
  ];
};
