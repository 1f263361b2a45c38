import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import type { probe } from '../processes/probe.ts';
import { startChild } from './child.ts';
import { within } from './timing.ts';

export const READER_TOKEN = randomUUID();
export const ADMIN_TOKEN = randomUUID();

const LOAD_SECONDS = 1800;
const ANSWER_SECONDS = 600;

export type GatewayProcess = Awaited<ReturnType<typeof launchGateway>>;

/** `authz-graph serve` from the build in `folder`, with Node's default heap, once it is ready. */
export async function launchGateway(
  folder: string,
  settings: Record<string, unknown>,
  loadProfile?: string,
) {
  const config = join(folder, `${randomUUID()}.json`);
  const defaults = {
    PORT: 0,
    AUDIT_LOG: `${config}.audit`,
    AUTH_TOKENS: [
      { token: READER_TOKEN, service: 'reader', access: 'read' },
      { token: ADMIN_TOKEN, service: 'admin', access: 'admin' },
    ],
  };
  await writeFile(config, JSON.stringify({ ...defaults, ...settings }));

  const probeUrl = pathToFileURL(join(folder, 'test/bench/processes/probe.js'));
  const startedAt = performance.now();
  const child = startChild<typeof probe>(
    join(folder, 'src/cli/main.js'),
    ['serve', '--config', config],
    {
      cwd: folder,
      execArgv: ['--expose-gc', `--import=${probeUrl}`],
      env: loadProfile ? { PROFILE_FROM_START: 'true' } : {},
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    },
  );
  /** What it logged until it was ready. */
  const logs: Record<string, unknown>[] = [];
  const ready = new Promise<string>((resolve, reject) => {
    createInterface(child.stderr!).on('line', (line) => {
      const entry = line.startsWith('{"') ? JSON.parse(line) : {};
      if (logs.at(-1)?.msg !== 'Ready') logs.push(entry);
      if (entry.msg === 'Ready') resolve(entry.url);
      if (entry.level !== 'info') console.error(`The gateway says: ${line}`);
    });
    void child.exited.then((message) => reject(new Error(message)));
  });
  const address = await within(LOAD_SECONDS, 'The load', ready).catch(async (error) => {
    await child.stop();
    throw error;
  });
  const secondsToReady = (performance.now() - startedAt) / 1000;
  if (loadProfile) await child.call('saveProfile', loadProfile);
  const url = new URL('/graphql', address);

  /** The `data` of one operation by an admin service, outside of any timed loop. */
  async function ask(query: string, variables?: object) {
    const response = await fetch(url, {
      method: 'POST',
      headers: { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-type': 'application/json' },
      body: JSON.stringify({ query, variables }),
      signal: AbortSignal.timeout(ANSWER_SECONDS * 1000),
    });
    const { data, errors } = JSON.parse(await response.text());
    if (errors) throw new Error(errors[0].message, { cause: errors[0].extensions });
    return data;
  }

  const memoryAfterLoad = await child.call('memory');
  return { ...child, url, port: Number(url.port), logs, secondsToReady, memoryAfterLoad, ask };
}
