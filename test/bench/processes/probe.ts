// Loaded into the gateway's process before its own code. It does nothing until it is asked.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { monitorEventLoopDelay, performance } from 'node:perf_hooks';
import { setImmediate, setTimeout as delay } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { expose } from '../harness/child.ts';

const inspector = new Session();
const delays = monitorEventLoopDelay({ resolution: 1 });

/** On Linux, getrusage would count what the parent held when it forked. */
function peakRss() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}

export const probe = expose({
  /** In bytes. `held` is the heap and buffers that survive a full collection. */
  async memory() {
    gc!();
    // Buffers are released a turn after their owners.
    await setImmediate();
    gc!();
    const { heapUsed, external } = process.memoryUsage();
    const heapLimit = getHeapStatistics().heap_size_limit;
    return { held: heapUsed + external, peakRss: peakRss(), heapLimit };
  },

  /** Whether the event loop does almost nothing for a moment. */
  async isIdle() {
    const before = performance.eventLoopUtilization();
    await delay(50);
    return performance.eventLoopUtilization(before).utilization < 0.1;
  },

  watchStalls() {
    delays.reset();
    delays.enable();
  },

  /** In milliseconds, since `watchStalls`. */
  longestStall() {
    delays.disable();
    return delays.max / 1e6;
  },

  async startProfile() {
    inspector.connect();
    await inspector.post('Profiler.enable');
    await inspector.post('Profiler.start');
  },

  async saveProfile(file: string) {
    const { profile } = await inspector.post('Profiler.stop');
    inspector.disconnect();
    writeFileSync(file, JSON.stringify(profile));
  },
});

if (process.env.PROFILE_FROM_START) await probe.startProfile();
// A gateway that fails to start must be able to end.
process.channel?.unref();
