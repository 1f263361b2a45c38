import { setTimeout as sleep } from 'node:timers/promises';

/** Runs a task after each pause, until the returned function is called; that waits for the task. */
export function repeat(pause: number, task: () => Promise<void>): () => Promise<void> {
  const stopping = new AbortController();
  const wait = (): Promise<boolean> =>
    sleep(pause, true, { signal: stopping.signal, ref: false }).catch(() => false);
  const running = (async () => {
    while (await wait()) await task();
  })();
  return () => {
    stopping.abort();
    return running;
  };
}
