import { setTimeout as delay } from 'node:timers/promises';
import type { Bench, Benchmark, Server } from './harness/bench.ts';
import type { Operation } from './harness/http-load.ts';
import { groupName, userName } from './harness/reference-directory.ts';
import { attempt, median } from './harness/report.ts';
import { staffServer, wideChanges } from './harness/wide-changes.ts';

const IDLE_REVOCATIONS = 20;
/** Between revocations, so that the wide change is not starved. */
const PAUSE_MILLISECONDS = 20;

/** Takes the user out of one of their ordinary groups. */
function revocation({ directory, oracle }: Server, user: number): Operation {
  const group = directory.groupsOf[user]![0]!;
  const impact = { lostCount: oracle.countOnlyThrough(user, group) };
  return {
    query:
      'mutation ($user: UserRef!, $group: GroupRef!) { removeUserFromGroup(user: $user, group: $group) { changed impact { lostCount } } }',
    variables: { user: { username: userName(user) }, group: { name: groupName(group) } },
    data: { removeUserFromGroup: { changed: true, impact } },
  };
}

const during = (bench: Bench, kind: 'grant' | 'deletion') => async (work: string) => {
  await using server = await staffServer(bench);
  await using gateway = await server.launch();
  let user = 0;
  const revoke = () => gateway.time(revocation(server, user++));

  const idle: number[] = [];
  while (idle.length < 2 * IDLE_REVOCATIONS) idle.push(await revoke());

  const busy: number[] = [];
  let isRunning = true;
  async function keepRevoking() {
    do {
      await delay(PAUSE_MILLISECONDS);
      busy.push(await revoke());
    } while (isRunning && user < server.directory.users);
  }
  const wide = gateway.time(wideChanges(server)[kind]).finally(() => (isRunning = false));
  await Promise.all([wide, keepRevoking()]);
  return {
    work,
    ours: { value: Math.max(...busy), unit: 'ms' },
    // The first half is the warm-up.
    baseline: { name: 'when idle', ...median(idle.slice(IDLE_REVOCATIONS), 'ms') },
    target: { atMost: 10 },
  };
};

export const measure: Benchmark = async (bench) => [
  ...(await attempt('The slowest revocation during a grant to everybody', during(bench, 'grant'))),
  ...(await attempt(
    'The slowest revocation while the group of everybody is deleted',
    during(bench, 'deletion'),
  )),
];
