import type { Bench, Benchmark, Contender, Site } from './harness/bench.ts';
import { ADMIN_TOKEN } from './harness/gateway-process.ts';
import { exchange, openConnection } from './harness/http-load.ts';
import { grantAndRevoke } from './harness/operations.ts';
import { percentile } from './harness/report.ts';
import { milliseconds, rateOf } from './harness/timing.ts';

/** The median time of a grant. The revocation after each is not timed. */
function grants(bench: Bench, { oracle, gateway }: Site): Contender {
  const random = bench.random();
  const asAdmin = { token: ADMIN_TOKEN };
  return async (seconds) => {
    using connection = await openConnection(gateway.port);
    const durations: number[] = [];
    await rateOf(seconds, 1, async () => {
      const [grant, revoke] = grantAndRevoke(oracle.lacking(random));
      const granting = exchange(grant, asAdmin);
      durations.push(await milliseconds(() => connection.send(granting)));
      await connection.send(exchange(revoke, asAdmin));
    });
    return percentile(durations, 50);
  };
}

export const measure: Benchmark = async (bench) => {
  const { ours, tenth } = await bench.race('ms', {
    ours: grants(bench, await bench.site()),
    tenth: grants(bench, await bench.site(0.1)),
  });
  return [
    {
      work: 'A grant to one user',
      ours,
      baseline: { name: 'a tenth of the directory', ...tenth },
      target: { atMost: 2 },
    },
  ];
};
