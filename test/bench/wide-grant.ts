import type { Benchmark } from './harness/bench.ts';
import { fullSearch } from './harness/ldapsearch.ts';
import { attempt, median, type Row } from './harness/report.ts';
import { staffServer, timeWide, usersOf } from './harness/wide-changes.ts';

const HEAP_MEGABYTES = 256;

export const measure: Benchmark = async (bench) => {
  const rows: Row[] = [];
  for (const heapMegabytes of [undefined, HEAP_MEGABYTES]) {
    await using server = await staffServer(bench);
    const search = await fullSearch(bench, server);
    await using gateway = await server.launch({}, { heapMegabytes });

    const compare = (kind: 'dryRun' | 'grant') => async (work: string) => {
      const ours: number[] = [];
      const baseline: number[] = [];
      for (let round = 0; round < bench.longRounds; round++) {
        ours.push(await timeWide(server, gateway, kind));
        await gateway.untilIdle();
        baseline.push(await search.time());
      }
      return {
        work,
        ours: median(ours, 'ms'),
        baseline: { name: 'a full `ldapsearch`', ...median(baseline, 'ms') },
        target: { atMost: 2 },
      };
    };

    const heap = heapMegabytes ? `, with a heap of ${heapMegabytes} MB` : '';
    const grant = `grant to a group of ${usersOf(server)}${heap}`;
    rows.push(...(await attempt(`A dry run of a ${grant}`, compare('dryRun'))));
    rows.push(...(await attempt(`A ${grant}`, compare('grant'))));
  }
  return rows;
};
