import { once } from 'node:events';
import type { Settings } from '../config/settings.ts';
import { assemble, type AssemblyParts } from '../gateway/assemble.ts';
import { listen } from '../server/listen.ts';

/** Serves until SIGTERM or SIGINT, then drains. `announce` is called once the gateway can answer. */
export async function runGateway(
  settings: Settings,
  parts: AssemblyParts,
  announce: (url: string) => void,
): Promise<void> {
  const listening = new AbortController();
  const stopped = Promise.race(
    ['SIGTERM', 'SIGINT'].map((name) => once(process, name, { signal: listening.signal })),
  )
    // From here a second signal ends the process at once.
    .finally(() => listening.abort())
    .catch(() => undefined);
  const assembly = await assemble(settings, parts);
  try {
    // The port opens first, so that probes get an answer while a large directory loads.
    const listener = await listen(assembly.server, settings.server);
    try {
      await Promise.race([stopped, assembly.ready().then(() => announce(listener.url))]);
      await stopped;
      parts.log.info('Stopping');
    } finally {
      await listener.close();
    }
  } finally {
    listening.abort();
    await assembly.close();
  }
}
