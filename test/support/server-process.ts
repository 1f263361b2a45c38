import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';

export interface Command {
  file: string;
  args: string[];
  env?: NodeJS.ProcessEnv;
  cwd?: string;
}

export type ServerProcess = ReturnType<typeof launch>;

function launch({ file, args, env, cwd }: Command) {
  const child = spawn(file, args, { env: { ...process.env, ...env }, cwd });
  let output = '';
  const keep = (chunk: Buffer | Error) => (output = (output + String(chunk)).slice(-8000));
  child.stdout?.on('data', keep);
  child.stderr?.on('data', keep);
  child.on('error', keep);
  const exited = new Promise<number | null>((resolve) => child.on('close', resolve));
  const failure = () => new Error(`${file} ${args[0] ?? ''} failed:\n${output}`);
  return { child, exited, failure };
}

/** Runs a command to its end, and fails with what it printed. */
export async function run(command: Command, input: string | AsyncIterable<string> = '') {
  const { child, exited, failure } = launch(command);
  const feeding = pipeline(Readable.from(input), child.stdin!).catch((error) => {
    // A command may end without reading its input; its exit code then tells.
    if (!['EPIPE', 'ERR_STREAM_PREMATURE_CLOSE'].includes(error.code)) throw error;
  });
  const [code] = await Promise.all([exited, feeding]);
  if (code !== 0) throw failure();
}

/** Runs a command that takes no input, and gives what it wrote to standard output. */
export async function outputOf({ file, args, env, cwd }: Command) {
  const options = { env: { ...process.env, ...env }, cwd };
  return (await promisify(execFile)(file, args, options)).stdout;
}

/** Starts a server, and waits until it listens. It does not outlive this process. */
export async function serve(command: Command, port: number): Promise<ServerProcess> {
  const server = launch(command);
  const kill = () => server.child.kill('SIGKILL');
  let isRunning = true;
  process.setMaxListeners(process.getMaxListeners() + 1).on('exit', kill);
  void server.exited.then(() => {
    isRunning = false;
    process.off('exit', kill).setMaxListeners(process.getMaxListeners() - 1);
  });
  while (!(await isListening(port))) {
    if (!isRunning) throw server.failure();
    await delay(10);
  }
  return server;
}

async function isListening(port: number) {
  const socket = connect(port, '127.0.0.1');
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/**
 * A loopback port below the range that systems hand out by themselves, so that nothing takes it
 * while its server restarts.
 */
export async function freePort(): Promise<number> {
  const port = 10_000 + Math.floor(Math.random() * 20_000);
  return (await isFree(port)) ? port : freePort();
}

export async function isFree(port: number) {
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch {
    return false;
  }
  await once(server.close(), 'close');
  return true;
}
