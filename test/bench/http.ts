import type { Benchmark } from './harness/bench.ts';
import { answerTo, bodyOf, exchange, httpLoad } from './harness/http-load.ts';
import { rolesAnswer, rolesInSystem } from './harness/operations.ts';
import { GLOBAL_ADMIN, userName } from './harness/reference-directory.ts';
import type { bareHttp } from './processes/bare-http.ts';
import type { stockYoga } from './processes/stock-yoga.ts';

const SIGNED_IN_USERS = 1000;

export const measure: Benchmark = async (bench) => {
  const site = await bench.site();
  const operations = rolesInSystem(site, bench.random());
  const exchanges = operations.map((operation) => exchange(operation));

  await using bare = bench.start<typeof bareHttp>('bare-http');
  const barePort = await bare.call(
    'listen',
    operations.map((operation) => [bodyOf(operation), answerTo(operation)]),
  );

  await using yoga = bench.start<typeof stockYoga>('stock-yoga');
  const constant = { user: rolesAnswer([0]) };
  const yogaPort = await yoga.call('listen', constant.user);
  const answer = Buffer.from(JSON.stringify({ data: constant }));

  const token = await bench.oidc.token(userName(GLOBAL_ADMIN));
  const ownQuestions = await Promise.all(
    operations.slice(0, SIGNED_IN_USERS).map(async (operation) => {
      return exchange(operation, { token: await bench.oidc.token(userName(operation.user)) });
    }),
  );

  const { port } = site.gateway;
  const rates = await bench.race('requests/s', {
    bare: httpLoad(barePort, exchanges),
    yoga: httpLoad(
      yogaPort,
      exchanges.map(({ request }) => ({ request, answer })),
    ),
    ours: httpLoad(port, exchanges),
    oidc: httpLoad(
      port,
      operations.map((operation) => exchange(operation, { token })),
    ),
    own: httpLoad(port, ownQuestions),
  });

  const work = '`effectiveRoles(system)` over HTTP';
  const staticToken = { name: 'a static token', ...rates.ours };
  return [
    {
      work,
      ours: rates.ours,
      baseline: { name: 'bare `node:http`', ...rates.bare },
      target: { atLeast: 0.6 },
    },
    {
      work,
      ours: rates.ours,
      baseline: { name: 'stock Yoga', ...rates.yoga },
      target: { atLeast: 2.5 },
    },
    {
      work: 'The same, with an OIDC token',
      ours: rates.oidc,
      baseline: staticToken,
      target: { atLeast: 0.8 },
    },
    {
      work: 'The same, by 1,000 users with their own OIDC tokens',
      ours: rates.own,
      baseline: staticToken,
    },
  ];
};
