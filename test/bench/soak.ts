import type { Benchmark, Site } from './harness/bench.ts';
import { ADMIN_TOKEN, READER_TOKEN } from './harness/gateway-process.ts';
import { exchange, httpLoad, openConnection } from './harness/http-load.ts';
import { grantAndRevoke, rolesInSystem } from './harness/operations.ts';
import type { Random } from './harness/random.ts';
import { digits, megabytes } from './harness/report.ts';
import { untilSubscribers, watchUser } from './harness/subscriber.ts';
import { rateOf } from './harness/timing.ts';

const PHASES = 6;
/** In rounds. */
const PHASE_LENGTH = 10;
const WATCHED = 20;
/** The default history grows for far longer than this run, and would look like a leak. */
const EVENT_HISTORY = 100;

/** Readers ask about even users and writers change odd ones, so each answer has one right value. */
const isWritten = (user: number) => user % 2 === 1;

/** New subscribers come, each hears of a grant and of its revocation, and they leave. */
async function churn({ oracle, gateway }: Site, random: Random) {
  const subscribers = oracle
    .severalLacking(random, 2 * WATCHED)
    .filter(({ user }) => isWritten(user))
    .map((grant) => watchUser(gateway, grant, READER_TOKEN));
  await untilSubscribers(gateway, subscribers.length);
  using connection = await openConnection(gateway.port);
  for (const { grant, hears, close } of subscribers) {
    for (const operation of grantAndRevoke(grant)) {
      await connection.send(exchange(operation, { token: ADMIN_TOKEN }));
    }
    await hears('GAINED');
    await hears('LOST');
    await close();
  }
  await untilSubscribers(gateway, 0);
  return subscribers.length;
}

export const measure: Benchmark = async (bench) => {
  const shared = await bench.site();
  await using gateway = await shared.launch({ EVENT_HISTORY });
  const site = { ...shared, gateway };
  const random = bench.random();
  const questions = rolesInSystem(site, random).filter(({ user }) => !isWritten(user));
  const reading = (consistency: string, connections: number) =>
    httpLoad(
      gateway.port,
      questions.map((operation) => exchange(operation, { consistency })),
      { connections },
    );
  const readers = [reading('snapshot', 4), reading('live', 1)];

  const seconds = PHASE_LENGTH * bench.options.duration;
  const held: number[] = [];
  let [reads, subscriptions] = [0, 0];
  for (let phase = 0; phase < PHASES; phase++) {
    await Promise.all([
      ...readers.map((read) => read(seconds).then((rate) => (reads += rate * seconds))),
      rateOf(seconds, 1, () => churn(site, random).then((count) => (subscriptions += count))),
    ]);
    held.push((await gateway.call('memory')).held);
  }

  console.error(`Held after each phase, in MB: ${held.map((bytes) => (bytes / 1e6).toFixed(1))}`);
  const done = `${digits(reads)} reads, ${digits(2 * subscriptions)} writes and ${digits(subscriptions)} subscriptions`;
  return [
    {
      work: `Memory gained in the last two thirds of ${done}`,
      ours: megabytes(held.at(-1)! - held[PHASES / 3 - 1]!),
      target: { atMost: 2 },
    },
  ];
};
