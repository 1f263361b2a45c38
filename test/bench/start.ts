import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { findProgram } from '../support/programs.ts';
import type { Benchmark } from './harness/bench.ts';
import { median } from './harness/report.ts';
import { milliseconds } from './harness/timing.ts';
import type { snapshot } from './processes/snapshot.ts';

const MOST_ROUNDS = 3;
const SEARCH_SECONDS = 1800;

/** An empty line ends each entry. */
async function countEntries(ldif: Readable) {
  let [count, last] = [0, ''];
  for await (const chunk of ldif.setEncoding('latin1')) {
    count += (last + chunk).split('\n\n').length - 1;
    last = chunk.at(-1);
  }
  return count;
}

export const measure: Benchmark = async (bench) => {
  const { directory, entries, slapd, launch } = await bench.site();
  await using reader = bench.start<typeof snapshot>('snapshot');
  await reader.call('connect', slapd.settings);
  const { base, attributes } = await reader.call('fullSearch');

  const search = await findProgram('ldapsearch');
  const { file, args, env } = search([
    ...['-x', '-LLL', '-o', 'ldif-wrap=no', '-H', slapd.url],
    ...['-D', slapd.bindDn, '-w', slapd.password, '-b', base, '(objectClass=*)', ...attributes],
  ]);
  const ldapsearch = (output: 'pipe' | 'ignore') =>
    spawn(file, args, {
      env: { ...process.env, ...env },
      stdio: ['ignore', output, 'inherit'],
      timeout: SEARCH_SECONDS * 1000,
    });

  // The gateway's own account is one entry more.
  assert.equal(await countEntries(ldapsearch('pipe').stdout!), entries + 1);

  const ours: number[] = [];
  const baseline: number[] = [];
  for (let round = 0; round < Math.min(bench.options.rounds, MOST_ROUNDS); round++) {
    const search = async () => assert.equal((await once(ldapsearch('ignore'), 'exit'))[0], 0);
    baseline.push((await milliseconds(search)) / 1000);

    await using gateway = await launch();
    ours.push(gateway.secondsToReady);
    assert.deepEqual(await gateway.ask('{ snapshot { userCount groupCount } }'), {
      snapshot: { userCount: directory.users, groupCount: directory.groups },
    });
  }
  return [
    {
      work: 'Start until ready',
      ours: median(ours, 's'),
      baseline: { name: '`ldapsearch`', ...median(baseline, 's') },
      target: { atMost: 2 },
    },
  ];
};
