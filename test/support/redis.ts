import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { findProgram } from './programs.ts';
import { freePort, runForOutput, startServerProcess } from './server-process.ts';

/** Starts a real redis-server on a loopback port. It saves every change in a temporary folder. */
export async function startRedis({ replicaOf }: { replicaOf?: string } = {}) {
  const redisServer = await findProgram('redis-server');
  const redisCli = await findProgram('redis-cli');
  const folder = await mkdtemp(join(tmpdir(), 'redis-'));
  const port = await freePort();
  const settings = {
    port,
    bind: '127.0.0.1',
    dir: folder,
    appendonly: 'yes',
    appendfsync: 'always',
    'repl-diskless-sync-delay': 0,
  };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const start = () => startServerProcess(redisServer(args), port);
  let server = await start();

  async function kill() {
    server.child.kill('SIGKILL');
    await server.exited;
  }

  async function stop() {
    await kill();
    await rm(folder, { recursive: true, force: true });
  }

  /** Runs one command, and returns the lines that redis-cli prints. */
  async function command(...words: string[]) {
    const args = ['-h', '127.0.0.1', '-p', String(port), '--raw', ...words];
    return (await runForOutput(redisCli(args))).trimEnd().split('\n');
  }

  /** Makes this server a replica of the server at `url`, and waits until it has the data. */
  async function follow(url: string) {
    await command('REPLICAOF', '127.0.0.1', new URL(url).port);
    while (!(await command('ROLE')).includes('connected')) await delay(20);
  }

  if (replicaOf) await follow(replicaOf);
  return {
    url: `redis://127.0.0.1:${port}`,
    command,
    follow,
    /** Makes this replica a primary. It gets no further writes from its old primary. */
    promote: () => command('REPLICAOF', 'NO', 'ONE'),
    kill,
    /** Starts the server again after `kill`, with the data that it had. */
    restart: async () => void (server = await start()),
    stop,
    [Symbol.asyncDispose]: stop,
  };
}
