import assert from 'node:assert/strict';
import type { Benchmark } from './harness/bench.ts';
import { megabytes } from './harness/report.ts';
import { milliseconds } from './harness/timing.ts';

export const measure: Benchmark = async (bench) => {
  const { directory, launch } = await bench.site();
  // A gateway of its own, so that neither the garbage nor the peak of other work is counted.
  // The longer limit lets a slow machine finish the reload within the mutation.
  await using gateway = await launch({ LIMIT_EXECUTION_TIME: '10m' });

  await gateway.call('watchStalls');
  const duration = await milliseconds(async () => {
    assert.deepEqual(await gateway.ask('mutation { refreshSnapshot { userCount } }'), {
      refreshSnapshot: { userCount: directory.users },
    });
  });
  const stall = await gateway.call('longestStall');

  const { peakRss } = await gateway.call('memory');
  return [
    {
      work: 'Longest event-loop stall in a full reload',
      ours: { value: stall, unit: 'ms' },
      target: { atMost: 50 },
    },
    { work: 'A full reload', ours: { value: duration / 1000, unit: 's' } },
    { work: 'Peak RSS with a full reload', ours: megabytes(peakRss) },
  ];
};
