// Loaded into the gateway's process before its own code. It does nothing until it is asked.
import { writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { monitorEventLoopDelay, performance } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { expose } from '../harness/child.ts';
import { measureMemory } from '../harness/heap.ts';

const inspector = new Session();
const delays = monitorEventLoopDelay({ resolution: 1 });

export const probe = expose({
  memory: measureMemory,

  /** Whether the event loop does almost nothing for a moment. */
  async isIdle() {
    const before = performance.eventLoopUtilization();
    await delay(50);
    return performance.eventLoopUtilization(before).utilization < 0.1;
  },

  /** The monitor records a delay between two of its ticks, so it must tick before and after. */
  async watchStalls() {
    delays.reset();
    delays.enable();
    await delay(5);
  },

  /** In milliseconds, since `watchStalls`. */
  async longestStall() {
    await delay(5);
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
