import type { Benchmark, Site } from './harness/bench.ts';
import { exchange, httpLoad } from './harness/http-load.ts';
import { QUESTIONS, rolesInSystem } from './harness/operations.ts';
import { megabytes, type Figure } from './harness/report.ts';

const name = 'the reference directory';

export const measure: Benchmark = async (bench) => {
  const [reference, large] = [await bench.site(), await bench.site(10)];
  const load = (site: Site) =>
    httpLoad(
      site.gateway.port,
      // With fewer, both would touch about as much memory, and size could not tell.
      rolesInSystem(site, bench.random(), 4 * QUESTIONS).map((operation) => exchange(operation)),
    );
  const rates = await bench.race('requests/s', { large: load(large), reference: load(reference) });

  const growth = (work: string, figure: (gateway: Site['gateway']) => Figure, atMost = 12) => ({
    work: `Ten times the directory: ${work}`,
    ours: figure(large.gateway),
    baseline: { name, ...figure(reference.gateway) },
    target: { atMost },
  });
  const { held, heapLimit } = large.gateway.memoryAfterLoad;
  return [
    {
      work: 'Ten times the directory: `effectiveRoles(system)`',
      ours: rates.large,
      baseline: { name, ...rates.reference },
      target: { atLeast: 0.7 },
    },
    growth('start until ready', ({ secondsToReady }) => ({ value: secondsToReady, unit: 's' }), 11),
    growth('heap and buffers', ({ memoryAfterLoad }) => megabytes(memoryAfterLoad.held)),
    growth('peak RSS', ({ memoryAfterLoad }) => megabytes(memoryAfterLoad.peakRss)),
    {
      work: 'Ten times the directory: fits the heap',
      ours: megabytes(held),
      baseline: { name: "Node's default limit", ...megabytes(heapLimit) },
      target: { atMost: 1 },
    },
  ];
};
