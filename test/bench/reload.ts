import type { Benchmark } from './harness/bench.ts';
import { megabytes } from './harness/report.ts';

export const measure: Benchmark = async (bench) => {
  const { directory, launch } = await bench.site();
  // A gateway of its own, so that neither the garbage nor the peak of other work is counted.
  // The longer limit lets a slow machine finish the reload within the mutation.
  await using gateway = await launch({ LIMIT_EXECUTION_TIME: '10m' });

  const reload = {
    query: 'mutation { refreshSnapshot { userCount } }',
    variables: {},
    data: { refreshSnapshot: { userCount: directory.users } },
  };
  let duration = 0;
  const stall = await gateway.longestStall(async () => (duration = await gateway.time(reload)));
  const { peakRss } = await gateway.call('memory');
  return [
    {
      work: 'Longest event-loop stall in a full reload',
      ours: stall,
      target: { atMost: 50 },
    },
    { work: 'A full reload', ours: { value: duration / 1000, unit: 's' } },
    { work: 'Peak RSS with a full reload', ours: megabytes(peakRss) },
  ];
};
