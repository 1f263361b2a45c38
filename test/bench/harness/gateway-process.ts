import { randomUUID } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import type { probe } from '../processes/probe.ts';
import { startChild } from './child.ts';
import type { Operation } from './http-load.ts';
import { wrongAnswer } from './report.ts';
import { milliseconds, until, within } from './timing.ts';

export const READER_TOKEN = randomUUID();
export const ADMIN_TOKEN = randomUUID();

const LOAD_SECONDS = 1800;
const ANSWER_SECONDS = 120;

export type GatewayProcess = Awaited<ReturnType<typeof launchGateway>>;

export interface LaunchOptions {
  /** The program to run in place of the current build. */
  main?: string;
  /** More arguments for `serve`. */
  args?: string[];
  /** Node's default heap limit applies without it. */
  heapMegabytes?: number;
  /** The start of the paths of two CPU profiles: until the gateway is ready, and after that. */
  profile?: string;
}

/** `authz-graph serve` from the build in `folder`, once it is ready. */
export async function launchGateway(
  folder: string,
  settings: Record<string, unknown>,
  { main = join(folder, 'src/cli/main.js'), args = [], heapMegabytes, profile }: LaunchOptions = {},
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
  const heap = heapMegabytes ? [`--max-old-space-size=${heapMegabytes}`] : [];
  const startedAt = performance.now();
  const child = startChild<typeof probe>(main, ['serve', '--config', config, ...args], {
    cwd: folder,
    execArgv: ['--expose-gc', `--import=${probeUrl}`, ...heap],
    env: profile ? { PROFILE_FROM_START: 'true' } : {},
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  /** What it logged until it was ready. */
  const logs: Record<string, unknown>[] = [];
  const ready = new Promise<string>((resolve, reject) => {
    createInterface(child.stderr!).on('line', (line) => {
      const entry = line.startsWith('{"') ? JSON.parse(line) : {};
      if (entry.intent) return;
      if (logs.at(-1)?.msg !== 'Ready') logs.push(entry);
      if (entry.msg === 'Ready') resolve(entry.url);
      if (entry.level !== 'info') console.error(`The gateway says: ${line.slice(0, 1000)}`);
    });
    void child.exited.then((message) => reject(new Error(message)));
  });
  const address = await within(LOAD_SECONDS, 'The load', ready).catch(async (error) => {
    await child.stop();
    throw error;
  });
  const secondsToReady = (performance.now() - startedAt) / 1000;
  if (profile) await child.call('saveProfile', `${profile}-start.cpuprofile`);
  const url = new URL('/graphql', address);

  /** The `data` of one operation by an admin service, outside of any timed loop. */
  async function ask(query: string, variables?: object) {
    const response = await fetch(url, {
      method: 'POST',
      headers: { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-type': 'application/json' },
      body: JSON.stringify({ query, variables }),
      signal: AbortSignal.timeout(ANSWER_SECONDS * 1000),
    }).catch(async (error) => {
      throw new Error(await Promise.race([child.exited, delay(1000, error.message)]));
    });
    const { data, errors } = JSON.parse(await response.text());
    if (errors) throw new Error(errors[0].message, { cause: errors[0].extensions });
    return data;
  }

  /** The milliseconds that the operation took. Fails unless the answer is right. */
  async function time({ query, variables, data }: Operation) {
    let answer: unknown;
    const duration = await milliseconds(async () => (answer = await ask(query, variables)));
    if (!isDeepStrictEqual(answer, data)) {
      throw wrongAnswer(JSON.stringify(answer), JSON.stringify(data));
    }
    return duration;
  }

  /** Waits for the work that follows a change, such as computing its events. */
  const untilIdle = () => until('Becoming idle', () => child.call('isIdle'));

  /** The longest delay of the gateway's event loop during the work. */
  async function longestStall(work: () => Promise<unknown>) {
    await untilIdle();
    await child.call('watchStalls');
    await work();
    return { value: await child.call('longestStall'), unit: 'ms' };
  }

  /** How many LDAP writes the latest change made. */
  async function latestWriteCount(): Promise<number> {
    const lines = (await readFile(defaults.AUDIT_LOG, 'utf8')).trimEnd().split('\n');
    return JSON.parse(lines.at(-1)!).writes.length;
  }

  async function stop() {
    // A gateway that has died has no profile.
    if (profile) await child.call('saveProfile', `${profile}-work.cpuprofile`).catch(() => {});
    await child.stop();
  }

  const memoryAfterLoad = await child.call('memory');
  if (profile) await child.call('startProfile');
  return {
    ...{ url, port: Number(url.port), logs, secondsToReady, memoryAfterLoad },
    ...{ call: child.call, ask, time, untilIdle, longestStall, latestWriteCount, stop },
    [Symbol.asyncDispose]: stop,
  };
}
