import assert from 'node:assert/strict';
import type { Benchmark } from './harness/bench.ts';
import { fullSearch } from './harness/ldapsearch.ts';
import { median } from './harness/report.ts';

export const measure: Benchmark = async (bench) => {
  const site = await bench.site();
  const { users, groups, roles } = site.directory;
  // With lists, each role is a group too.
  const groupCount = bench.style === 'lists' ? groups + roles : groups;
  const search = await fullSearch(bench, site);

  const ours: number[] = [];
  const baseline: number[] = [];
  for (let round = 0; round < bench.longRounds; round++) {
    baseline.push((await search.time()) / 1000);

    await using gateway = await site.launch();
    ours.push(gateway.secondsToReady);
    assert.deepEqual(await gateway.ask('{ snapshot { userCount groupCount } }'), {
      snapshot: { userCount: users, groupCount },
    });
  }
  return [
    {
      work: 'Start until ready',
      ours: median(ours, 's'),
      baseline: { name: '`ldapsearch`', ...median(baseline, 's') },
      target: { atMost: 1.3 },
    },
  ];
};
