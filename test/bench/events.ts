import type { Bench, Benchmark, Site } from './harness/bench.ts';
import { oneOf } from './harness/random.ts';
import { userName } from './harness/reference-directory.ts';
import { percentile } from './harness/report.ts';
import { untilSubscribers, watchUser, type Subscriber } from './harness/subscriber.ts';
import { rateOf } from './harness/timing.ts';

const SUBSCRIBERS = 1000;
/** In rounds of the usual length, a p99 would rest on a handful of events. */
const LONGER = 3;

/** Subscribers who each watch their own user, and an LDAP client that changes their roles. */
async function audience(bench: Bench, { oracle, layout, gateway, connect }: Site) {
  const random = bench.random();
  const outsider = await connect();
  const subscribers: Subscriber[] = [];
  for (const grant of oracle.severalLacking(random, SUBSCRIBERS)) {
    subscribers.push(watchUser(gateway, grant, await bench.oidc.token(userName(grant.user))));
  }
  await untilSubscribers(gateway, subscribers.length);

  /** An event can overtake the acknowledgement, and has then taken no time. */
  async function latency(write: Promise<void>, heard: Promise<number>) {
    const acknowledged = write.then(() => performance.now());
    const [acknowledgedAt, heardAt] = await Promise.all([acknowledged, heard]);
    return Math.max(0, heardAt - acknowledgedAt);
  }

  const rounds: number[][] = [];
  return {
    /** Of all rounds but the warm-up together, since one alone has too few events for a p99. */
    overall: () => ({ value: percentile(rounds.slice(1).flat(), 99), unit: 'ms' }),

    async round(seconds: number) {
      const latencies: number[] = [];
      rounds.push(latencies);
      await rateOf(LONGER * seconds, 1, async () => {
        const { grant, hears } = oneOf(random, subscribers);
        const [role, member] = [layout.roleDn(grant.role), layout.userDn(grant.user)];
        latencies.push(
          await latency(outsider.addMember(role, member), hears('GAINED')),
          await latency(outsider.removeMember(role, member), hears('LOST')),
        );
      });
      return percentile(latencies, 99);
    },

    async [Symbol.asyncDispose]() {
      await Promise.all(subscribers.map((subscriber) => subscriber.close()));
      await untilSubscribers(gateway, 0);
    },
  };
}

export const measure: Benchmark = async (bench) => {
  await using whole = await audience(bench, await bench.site());
  await using small = await audience(bench, await bench.site(0.1));
  await bench.race('ms', { whole: whole.round, small: small.round });
  const [ours, tenth] = [whole.overall(), small.overall()];
  const work = 'From an outside write to its event, p99';
  return [
    { work, ours, target: { atMost: 50 } },
    { work, ours, baseline: { name: 'a tenth of the directory', ...tenth }, target: { atMost: 2 } },
  ];
};
