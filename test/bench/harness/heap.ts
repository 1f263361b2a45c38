import { existsSync, readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';

/** On Linux, getrusage would count what the parent held when it forked. */
function peakRss() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}

/** In bytes. `held` is the heap and buffers that survive a full collection. Needs `--expose-gc`. */
export async function measureMemory() {
  gc!();
  // Buffers are released a turn after their owners.
  await setImmediate();
  gc!();
  const { heapUsed, external } = process.memoryUsage();
  const heapLimit = getHeapStatistics().heap_size_limit;
  return { held: heapUsed + external, peakRss: peakRss(), heapLimit };
}
