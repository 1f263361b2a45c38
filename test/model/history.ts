import { expect, onTestFailed } from 'vitest';
import type { SettingValues } from '../../src/config/setting-values.ts';
import { seeded } from '../bench/harness/random.ts';
import { connect, started } from '../directory/ldap/connect.ts';
import type { Dialect } from './dialects.ts';
import { apiId, heldRoles, MARKER, readState, type Item, type State } from './oracle.ts';
import { ignoreRefusal, outsideWriter, STAFF } from './outside-writes.ts';
import { cacheKey, startReplica, withoutAmbiguous, type Replica, type Yes } from './replica.ts';
import { GROUP_NAMES, stepsFor, USERNAMES, type MutationStep } from './steps.ts';

export interface HistoryOptions {
  seed: number;
  rounds: number;
  dialect: Dialect;
  /** The settings with which the gateways connect. */
  settings: Record<string, string>;
  /** The settings with which the oracle and the outside writer connect, if they differ. */
  adminSettings?: SettingValues;
  /** Whether LDAP_USER_SEARCH_FILTER requires membership of the group `staff`. */
  filtersByMemberOf?: boolean;
}

const STEPS_PER_ROUND = 8;
const READERS = ['snapshot', 'live'] as const;

/**
 * Runs a random history on a real server, through two gateway processes, and checks after each round:
 *
 * 1. The snapshots, live reads and a cache that only events update all agree with the oracle.
 * 2. Every mutation that reported success took effect, and every write was logged.
 * 3. No answer or event of the round gave a role that was not held at some time in the round.
 *
 * The seed decides the steps. The timing of the processes differs from run to run.
 */
export async function runHistory(options: HistoryOptions) {
  const { dialect, settings, adminSettings = settings, filtersByMemberOf } = options;
  const draw = seeded(options.seed);
  const random = () => draw(2 ** 32) / 2 ** 32;
  const directory = connect(adminSettings);
  const outside = outsideWriter(directory, dialect);
  await outside.populate(USERNAMES.slice(0, 4), GROUP_NAMES.slice(0, 3));
  const requiredGroup = filtersByMemberOf ? outside.groupDn(STAFF).toLowerCase() : undefined;
  const gatewaySettings = {
    ...settings,
    LDAP_BASE_DN: dialect.base,
    // On Active Directory, the default would put a new user directly under the base.
    LDAP_USERS_CONTEXT: 'ou=Users',
    ...(requiredGroup && { LDAP_USER_SEARCH_FILTER: `(memberOf=${requiredGroup})` }),
    LDAP_HEARTBEAT: '500ms',
    SNAPSHOT_REFRESH_INTERVAL: '200ms',
    // A full check would hide what the feed misses.
    SNAPSHOT_VERIFY_INTERVAL: '0',
  };
  const replicas = await Promise.all([0, 1].map(() => started(startReplica(gatewaySettings))));
  const counts = { steps: 0, successes: 0, races: 0, cuts: 0, kills: 0, yeses: 0 };
  const story: string[] = [];
  onTestFailed(() =>
    console.log([...story, ...replicas.map(({ log }) => log.slice(-1500))].join('\n')),
  );

  let state = await readState(directory, dialect, requiredGroup);
  /** The roles that were held at some time in this round. */
  const held = new Set<string>();
  const yeses = new Map<string, string>();
  const record = (source: string, said: Yes[]) => {
    for (const { userId, username, role } of said)
      yeses.set(`${userId} ${role}`, `${source}: ${username} ${role}`);
    counts.yeses += said.length;
  };

  async function observe() {
    const [before, after] = [state, await readState(directory, dialect, requiredGroup)];
    for (const { user, role } of heldRoles(before, after)) held.add(`${apiId(user)} ${role}`);
    return (state = after);
  }

  /** Runs a mutation. A rename, a cut or a kill may come before any of its requests. */
  async function mutate(step: MutationStep, replica: Replica, mayDisturb = true) {
    const rename = stepsFor(state, outside, random).renameDuring(step);
    const [chance, atWrite, count] = [random(), random() < 0.6, Math.floor(random() * 16)];
    const reason = `step ${counts.steps}${mayDisturb ? '' : ', meanwhile'}`;
    const states = [state];
    let [writes, requestsLeft] = [0, atWrite ? Math.floor(count / 13) : count];
    let disturbing: Promise<unknown> | undefined;
    async function disturb() {
      if (chance < 0.45 && rename) {
        story.push(`  meanwhile: ${rename.text}`);
        counts.races++;
        const other = replicas.find((candidate) => candidate !== replica)!;
        await ('write' in rename ? ignoreRefusal(rename.write()) : mutate(rename, other, false));
      } else if (chance > 0.97) await kill(replica);
      else if (chance > 0.92) cut(replica);
    }
    replica.proxy.beforeRequest = async (isWrite) => {
      if (isWrite) writes++;
      if (mayDisturb && (isWrite || !atWrite) && requestsLeft-- === 0)
        await (disturbing = disturb());
      if (isWrite) states.push(await observe());
    };
    const answer = await replica
      .as()
      .send(`mutation { done: ${step.text}, reason: "${reason}") { changed } }`)
      .catch(() => undefined);
    replica.proxy.beforeRequest = undefined;
    await disturbing;
    states.push(await observe());
    story.push(`  answer: ${JSON.stringify(answer?.errors?.[0]?.message ?? answer?.data)}`);
    expect(answer?.errors?.[0]?.extensions.code ?? '').not.toMatch(/^(GRAPHQL|INTERNAL)/);

    const isOurs = (line: object) => JSON.stringify(line).includes(`"${reason}"`);
    const lines = {
      intents: (await replica.intents()).filter(isOurs),
      audit: (await replica.audit()).filter(isOurs),
    };
    if (writes > 0) expect(lines.intents, 'Every write needs an intent').not.toEqual([]);
    if (answer) expect(lines.audit, 'Every answered mutation needs one audit line').toHaveLength(1);
    if (!answer?.data || answer.errors) return;
    counts.successes++;
    const dnsOf = ({ id }: Item) =>
      states.flatMap(({ items }) => items.filter((item) => item.id === id).map(({ dn }) => dn));
    const message = `A mutation that reports success must take effect: ${step.text})`;
    const tookEffect = (after: State) => step.tookEffect(after, dnsOf);
    if (step.addsEdge)
      await expect
        .poll(async () => tookEffect(await observe()), { message, timeout: 5_000 })
        .toBe(true);
    else expect(tookEffect(state), message).toBe(true);
  }

  function cut(replica: Replica) {
    story.push(`  cut the connections of gateway ${replicas.indexOf(replica)}`);
    counts.cuts++;
    replica.proxy.cut();
  }

  async function kill(replica: Replica) {
    story.push(`  kill gateway ${replicas.indexOf(replica)}`);
    counts.kills++;
    if (replica.isRunning) record('event', replica.readEvents().gains);
    await replica.kill();
  }

  async function disturbBetweenSteps(replica: Replica) {
    const chance = random();
    if (chance < 0.01) return kill(replica);
    if (chance < 0.05) {
      replica.proxy.isRefusing = true;
      return cut(replica);
    }
    if (chance < 0.1) {
      story.push(`  pause the feed of gateway ${replicas.indexOf(replica)}`);
      replica.proxy.pauseFeed();
    } else if (chance < 0.3) {
      replica.proxy.repair();
    }
  }

  async function runSteps() {
    for (let made = 0; made < STEPS_PER_ROUND; made++) {
      const replica = replicas[Math.floor(random() * 2)]!;
      await disturbBetweenSteps(replica);

      for (const step of stepsFor(state, outside, random).next()) {
        // The first of two steps may have met a rename, so that the second would name another entry.
        const isOutdated = (item: Item) =>
          !state.items.some(
            ({ id, dn, name }) => id === item.id && dn === item.dn && name === item.name,
          );
        if ('items' in step && step.items.some(isOutdated)) continue;
        story.push(
          `${++counts.steps}. ${'write' in step ? 'outside' : `gateway ${replicas.indexOf(replica)}`}: ${step.text}`,
        );
        if ('write' in step) await ignoreRefusal(step.write()).then(observe);
        else await mutate(step, replica);
      }
    }
  }

  /** Asks again and again until the round ends. An error is no wrong answer. */
  async function keepAsking(round: AbortSignal) {
    while (!round.aborted) {
      for (const [index, replica] of replicas.entries()) {
        for (const reader of READERS) {
          const answer = await replica.ask(reader).catch(() => undefined);
          record(`${reader} of gateway ${index}`, answer?.yeses ?? []);
        }
      }
    }
  }

  /** The marker's role changes last, so a gateway that shows it has seen the entire round. */
  async function settle() {
    await Promise.all(replicas.map((replica) => replica.repair()));
    const markerGrant = state.references.find(({ to }) => to === MARKER);
    await (markerGrant
      ? outside.revoke(markerGrant)
      : outside.grant(outside.userDn(MARKER), MARKER));
    const findDisagreements = async () => {
      const roles = heldRoles(await observe()).map(({ user, role }) => ({
        username: user.name,
        role,
      }));
      const usernames = state.items.flatMap(({ kind, name, isVisible }) =>
        kind === 'user' && isVisible ? name : [],
      );
      const found: string[] = [];
      const compare = (source: string, said: string[], expected = roles) => {
        const truth = expected.map(cacheKey);
        for (const key of said) if (!truth.includes(key)) found.push(`${source} has ${key}`);
        for (const key of truth) if (!said.includes(key)) found.push(`${source} lacks ${key}`);
      };
      for (const [index, replica] of replicas.entries()) {
        for (const reader of READERS)
          compare(`${reader} ${index}`, (await replica.ask(reader)).yeses.map(cacheKey));
        const { cache, gains } = replica.readEvents();
        record(`event of gateway ${index}`, gains);
        compare(`cache ${index}`, cache, withoutAmbiguous(roles, usernames));
      }
      return found;
    };
    await expect.poll(findDisagreements, { message: 'All readers must agree' }).toEqual([]);
  }

  for (let round = 0; round < options.rounds; round++) {
    story.splice(0, story.length - 30);
    story.push(`Round ${round} of seed ${options.seed}`);
    held.clear();
    await observe();
    const ending = new AbortController();
    const asking = keepAsking(ending.signal);
    await runSteps().finally(() => ending.abort());
    await asking;
    await settle();
    const neverHeld = [...yeses].flatMap(([key, text]) => (held.has(key) ? [] : text));
    expect(neverHeld, 'No answer may give a role that was never held').toEqual([]);
    yeses.clear();
  }
  expect(counts.successes, 'Some mutations must succeed').toBeGreaterThan(0);
  return counts;
}
