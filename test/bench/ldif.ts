import assert from 'node:assert/strict';
import type { Benchmark } from './harness/bench.ts';
import { launchGateway } from './harness/gateway-process.ts';
import { rolesInSystem } from './harness/operations.ts';
import { megabytes } from './harness/report.ts';
import type { embedded } from './processes/embedded.ts';

const VERIFIED = 100;

export const measure: Benchmark = async (bench) => {
  const site = await bench.site();
  await using loader = bench.start<typeof embedded>('embedded');
  const alone = await loader.call('load', site.ldifFile);
  assert.equal(alone.entries, site.entries);

  const { profile } = bench.options;
  const args = ['--ldif', site.ldifFile];
  await using gateway = await launchGateway(bench.folder, site.layout.settings, { args, profile });
  for (const operation of rolesInSystem(site, bench.random(), VERIFIED)) {
    await gateway.time(operation);
  }
  const { held, peakRss } = gateway.memoryAfterLoad;
  return [
    {
      work: 'Heap and buffers of the embedded directory',
      ours: megabytes(alone.held),
      target: { atMost: 250 },
    },
    { work: '`serve --ldif`: heap and buffers, with the snapshot', ours: megabytes(held) },
    { work: '`serve --ldif`: peak RSS', ours: megabytes(peakRss) },
    {
      work: '`serve --ldif`: start until ready',
      ours: { value: gateway.secondsToReady, unit: 's' },
    },
  ];
};
