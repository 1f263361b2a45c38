import { fork, type ForkOptions } from 'node:child_process';
import { once } from 'node:events';
import { basename } from 'node:path';

type Methods = Record<string, (argument: never) => unknown>;

interface Reply {
  id: number;
  result?: unknown;
  error?: string;
}

export type Child<M extends Methods> = ReturnType<typeof startChild<M>>;

/** In a child: answers the parent's calls, and ends with the parent. */
export function expose<M extends Methods>(methods: M) {
  process.on('message', async ({ id, name, argument }) => {
    try {
      process.send!({ id, result: await methods[name]!(argument as never) });
    } catch (error) {
      process.send!({ id, error: (error as Error).stack });
    }
  });
  process.on('disconnect', () => process.exit());
  return methods;
}

/** A Node process of its own, so that no contender pays for another's heap or compiled code. */
export function startChild<M extends Methods>(
  script: string,
  args: string[] = [],
  options: ForkOptions = {},
) {
  const child = fork(script, args, { execArgv: ['--expose-gc'], env: {}, ...options });
  const waiting = new Map<number, (reply: Reply) => void>();
  let calls = 0;
  child.on('message', (reply: Reply) => waiting.get(reply.id)?.(reply));
  const exited = once(child, 'exit').then(([code, signal]) => {
    const error = `${basename(script)} ended with ${signal ?? code}.`;
    for (const [id, settle] of waiting) settle({ id, error });
    return error;
  });

  function call<K extends keyof M>(name: K, ...[argument]: Parameters<M[K]>) {
    return new Promise<Awaited<ReturnType<M[K]>>>((resolve, reject) => {
      const id = calls++;
      waiting.set(id, ({ result, error }) => {
        waiting.delete(id);
        if (error) reject(new Error(error));
        else resolve(result as never);
      });
      child.send({ id, name, argument }, (error) => error && reject(error));
    });
  }

  async function stop() {
    child.kill('SIGKILL');
    await exited;
  }

  return { call, stderr: child.stderr, exited, stop, [Symbol.asyncDispose]: stop };
}
