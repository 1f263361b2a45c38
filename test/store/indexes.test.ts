import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import {
  lookUpEffectiveRole,
  lookUpEffectiveRoles,
} from '../../src/graph/effective-role-lookup.ts';
import { activeUsersIn } from '../../src/graph/sorted-lists.ts';
import { effectiveRoles } from '../../src/graph/traversal.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import type { EffectiveRole } from '../../src/model/effective-role.ts';
import type { Fact } from '../../src/model/fact.ts';
import { byName } from '../../src/model/node-ref.ts';
import type { GraphNode, Role } from '../../src/model/nodes.ts';
import { Publisher } from '../../src/snapshot/publisher.ts';
import type { Snapshot } from '../../src/snapshot/snapshot.ts';
import { GraphStore } from '../../src/store/graph-store.ts';
import { seededHash } from '../../src/store/hash.ts';
import { StoreReader } from '../../src/store/store-reader.ts';
import { fact, roleFact, SKELETON, USERNAMES } from './random-facts.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

async function publisherOf(facts: Fact[], providerFacts = new Map<string, Fact>()) {
  vi.setSystemTime(0);
  const store = new GraphStore();
  for (const initialFact of facts) store.put(initialFact);
  const publisher = new Publisher(() => {}, { facts: providerFacts, outages: [] }, []);
  const adopted = publisher.publishFirst(store, undefined);
  const publish = async (changes: Fact[]) => {
    await publisher.publish(() => ({ facts: changes, position: null }), true);
    return publisher.latest!;
  };
  return { publisher, adopted, publish, [Symbol.dispose]: () => publisher.stop() };
}

const ids = (nodes: readonly GraphNode[]) => nodes.map(({ id }) => id).sort();
const rolesIn = (held: unknown) => (held as EffectiveRole[]).map(({ role }) => role);

/** Checks the indexes against a traversal of the same state. Returns the number of roles held. */
function expectIndexesMatchTraversal({ graph, state }: Snapshot) {
  const unindexed = new StoreReader(state, graph.now);
  for (const name of USERNAMES) {
    expect(ids(graph.find('user', byName(name)))).toEqual(
      ids(unindexed.find('user', byName(name))),
    );
  }
  let count = 0;
  for (const user of unindexed.list('user')) {
    const all = rolesIn(effectiveRoles(unindexed, user));
    expect(rolesIn(lookUpEffectiveRoles(graph, user))).toEqual(all);
    for (const system of unindexed.list('system')) {
      const held = rolesIn(effectiveRoles(unindexed, user, system));
      const isHeld = (role: Role) => lookUpEffectiveRole(graph, user, system, role) !== undefined;
      expect(rolesIn(lookUpEffectiveRoles(graph, user, system))).toEqual(held);
      expect(unindexed.rolesOf(system).filter(isHeld)).toEqual(held);
    }
    count += all.length;
  }
  for (const role of unindexed.list('system').flatMap((system) => unindexed.rolesOf(system))) {
    expect(activeUsersIn(graph, role)).toEqual(activeUsersIn(unindexed, role));
  }
  return count;
}

it('agrees with a traversal in every snapshot, despite later changes and expiries', async () => {
  let held = 0;
  const changes = fc.array(fc.array(fact, { maxLength: 2 }), { minLength: 10, maxLength: 20 });
  const first = fc.array(fact, { minLength: 40, maxLength: 60 });
  const property = fc.asyncProperty(first, changes, async (facts, laterChanges) => {
    using fixture = await publisherOf([...facts, ...SKELETON]);
    await fixture.adopted;
    const snapshots = [fixture.publisher.latest!];
    for (const change of laterChanges) {
      vi.setSystemTime(Date.now() + 1000);
      snapshots.push(await fixture.publish(change));
      // Every third snapshot is read only at the end, so that an old snapshot fills the indexes.
      if (snapshots.length % 3) expectIndexesMatchTraversal(snapshots.at(-1)!);
    }
    for (const snapshot of snapshots) held += expectIndexesMatchTraversal(snapshot);
  });
  await fc.assert(property, { seed: 8, numRuns: 100 });
  expect(held).toBeGreaterThan(2500);
});

const dnOf = (name: string) => Dn.parse(`cn=${name},dc=example`);
const userFact = (name: string, targets: string[]): Fact => ({
  id: name,
  node: { kind: 'user', id: name, dn: dnOf(name), name, nameKey: name },
  relationships: targets.map((to) => ({ from: dnOf(name), to: dnOf(to), detail: undefined })),
});

it('keeps the group role index when users change, and replaces it when groups change', async () => {
  using fixture = await publisherOf(SKELETON);
  const groupRoles = async (change: Fact) =>
    (await fixture.publish([change])).graph.indexes!.groupRoles;
  const first = await groupRoles(userFact('ann', ['g0']));
  expect(await groupRoles(userFact('ann', ['g1', 'r0,cn=s0']))).toBe(first);
  const relationships = [{ from: dnOf('g1'), to: dnOf('g0'), detail: undefined }];
  expect(await groupRoles({ id: 'nesting', node: undefined, relationships })).not.toBe(first);
});

it('distinguishes each of many roles from all the others', async () => {
  const roles = Array.from({ length: 200 }, (_, index) => `n${index},cn=s0`);
  const granted = roles.filter((_, index) => index % 7 === 0);
  const relationships = granted.map((role) => ({
    from: dnOf('g0'),
    to: dnOf(role),
    detail: undefined,
  }));
  const grants = { id: 'grants', node: undefined, relationships };
  using fixture = await publisherOf([...SKELETON, ...roles.map((role) => roleFact(role)), grants]);
  expect(expectIndexesMatchTraversal(await fixture.publish([userFact('ann', ['g0'])]))).toBe(
    granted.length,
  );
});

it('distinguishes two users whose names have the same hash', async () => {
  const byHash = new Map<number, string>();
  let name = 'user0';
  while (!byHash.has(seededHash(name))) name = `user${byHash.set(seededHash(name), name).size}`;
  const other = byHash.get(seededHash(name))!;
  using fixture = await publisherOf(SKELETON);
  const rolesOf = ({ graph }: Snapshot) =>
    [name, other].map((username) =>
      graph
        .find('user', byName(username))
        .map((user) => ids(rolesIn(lookUpEffectiveRoles(graph, user)))),
    );
  expect(rolesOf(await fixture.publish([userFact(name, ['r0,cn=s0'])]))).toEqual([
    [['r0,cn=s0']],
    [],
  ]);
  expect(rolesOf(await fixture.publish([userFact(other, [])]))).toEqual([[['r0,cn=s0']], [[]]]);
});

it('rebuilds the user index before outdated records take most of its memory', async () => {
  using fixture = await publisherOf(SKELETON);
  const snapshots = [];
  for (let turn = 0; turn < 2500; turn++) {
    snapshots.push(await fixture.publish([userFact('ann', turn % 2 ? [] : ['r0,cn=s0'])]));
  }
  expect(new Set(snapshots.map(({ graph }) => graph.indexes!.users)).size).toBe(3);
  const counts = snapshots.map(
    ({ graph }) => rolesIn(lookUpEffectiveRoles(graph, graph.list('user')[0]!)).length,
  );
  expect(counts).toEqual(snapshots.map((_, turn) => 1 - (turn % 2)));
});

it("loses no provider's change that comes while the first snapshot is being indexed", async () => {
  const providerFacts = new Map<string, Fact>();
  using fixture = await publisherOf(SKELETON, providerFacts);
  await Promise.resolve();
  expect(fixture.publisher.latest).toBeUndefined();
  providerFacts.set('ann', userFact('ann', []));
  await fixture.publisher.publishProviderFacts([...providerFacts.values()]);
  expect(fixture.publisher.latest!.info).toMatchObject({ sequence: 2, userCount: 1 });
});
