import type { Bench, Benchmark } from './harness/bench.ts';
import { median, megabytes } from './harness/report.ts';
import { staffServer, timeWide, usersOf } from './harness/wide-changes.ts';

async function measureSize(bench: Bench, factor: number) {
  await using server = await staffServer(bench, factor);
  await using gateway = await server.launch();
  const dryRuns: number[] = [];
  const grants: number[] = [];
  for (let round = 0; round < bench.longRounds; round++) {
    dryRuns.push(await timeWide(server, gateway, 'dryRun'));
    grants.push(await timeWide(server, gateway, 'grant'));
  }
  return {
    users: usersOf(server),
    dryRun: median(dryRuns, 'ms'),
    grant: median(grants, 'ms'),
    peakRss: megabytes((await gateway.call('memory')).peakRss),
  };
}

export const measure: Benchmark = async (bench) => {
  const [usual, large] = [await measureSize(bench, 1), await measureSize(bench, 10)];
  const growth = (work: string, figure: 'dryRun' | 'grant' | 'peakRss') => ({
    work: `${work} to a group of ${large.users}`,
    ours: large[figure],
    baseline: { name: `a group of ${usual.users}`, ...usual[figure] },
    target: { atMost: 12 },
  });
  return [
    growth('A dry run of a grant', 'dryRun'),
    growth('A grant', 'grant'),
    growth('Peak RSS with a grant', 'peakRss'),
  ];
};
