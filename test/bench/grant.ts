import type { Bench, Benchmark, Contender, Site } from './harness/bench.ts';
import { buildRelease } from './harness/build.ts';
import { ADMIN_TOKEN } from './harness/gateway-process.ts';
import { exchange, openConnection } from './harness/http-load.ts';
import { grantAndRevoke } from './harness/operations.ts';
import { attempt, percentile } from './harness/report.ts';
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
  const site = await bench.site();
  const work = 'A grant to one user';

  async function compare(own: Site, name: string, other: Site, atMost: number) {
    const { ours, baseline } = await bench.race('ms', {
      ours: grants(bench, own),
      baseline: grants(bench, other),
    });
    return { work, ours, baseline: { name, ...baseline }, target: { atMost } };
  }

  /** Both gateways are new, because the shared one has had more time to warm up. */
  async function compareWithRelease() {
    await using release = await site.launch({}, { main: await buildRelease(bench.folder) });
    await using gateway = await site.launch();
    return await compare({ ...site, gateway }, 'the release', { ...site, gateway: release }, 0.5);
  }

  return [
    await compare(site, 'a tenth of the directory', await bench.site(0.1), 2),
    ...(await attempt(work, compareWithRelease)),
  ];
};
