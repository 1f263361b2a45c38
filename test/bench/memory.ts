import type { Benchmark } from './harness/bench.ts';
import { megabytes } from './harness/report.ts';

export const measure: Benchmark = async (bench) => {
  const { held, peakRss } = (await bench.site()).gateway.memoryAfterLoad;
  return [
    { work: 'Heap and buffers after load', ours: megabytes(held), target: { atMost: 200 } },
    { work: 'Peak RSS until ready', ours: megabytes(peakRss), target: { atMost: 600 } },
  ];
};
