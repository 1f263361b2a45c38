import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { findProgram } from '../../support/programs.ts';
import type { snapshot } from '../processes/snapshot.ts';
import type { Bench, Server } from './bench.ts';
import { milliseconds } from './timing.ts';

const SEARCH_SECONDS = 1800;

async function countMatches(ldif: Readable, text: string) {
  let [count, rest] = [0, ''];
  for await (const chunk of ldif.setEncoding('latin1')) {
    count += (rest + chunk).split(text).length - 1;
    rest = (rest + chunk).slice(1 - text.length);
  }
  return count;
}

/** The program `ldapsearch` with these arguments after those for the connection. */
export async function ldapsearch({ slapd }: Server, search: string[]) {
  const { file, args, env } = (await findProgram('ldapsearch'))([
    ...['-x', '-LLL', '-o', 'ldif-wrap=no', '-H', slapd.url],
    ...['-D', slapd.bindDn, '-w', slapd.password, ...search],
  ]);
  const start = (output: 'pipe' | 'ignore') =>
    spawn(file, args, {
      env: { ...process.env, ...env },
      stdio: ['ignore', output, 'inherit'],
      timeout: SEARCH_SECONDS * 1000,
    });
  return {
    /** Runs it, and returns how often its output contains the text. */
    count: (text: string) => countMatches(start('pipe').stdout!, text),
    /** Runs it with its output discarded, and returns the milliseconds that it took. */
    time: () => milliseconds(async () => assert.equal((await once(start('ignore'), 'exit'))[0], 0)),
  };
}

/** Reads the base and the attributes that the gateway loads. It has been verified once. */
export async function fullSearch(bench: Bench, server: Server) {
  await using reader = bench.start<typeof snapshot>('snapshot');
  await reader.call('connect', server.settings);
  const { base, attributes } = await reader.call('fullSearch');
  const search = await ldapsearch(server, ['-b', base, '(objectClass=*)', ...attributes]);
  // An empty line ends each entry. The gateway's own account is one entry more.
  assert.equal(await search.count('\n\n'), server.entries + 1);
  return search;
}
