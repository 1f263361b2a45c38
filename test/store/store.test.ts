import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { emptyFact, type Fact } from '../../src/model/fact.ts';
import { byDn, byId, byName } from '../../src/model/node-ref.ts';
import type { GraphNode } from '../../src/model/nodes.ts';
import { GraphStore } from '../../src/store/graph-store.ts';
import type { StoreState } from '../../src/store/store-state.ts';
import { StoreReader } from '../../src/store/store-reader.ts';

// There are more users than COPY_LIMIT, so that some adjacency lists grow in place.
const USERS = Array.from({ length: 24 }, (_, index) => `u${index}`);
const GROUPS = ['g0', 'g1', 'g2'];
const IDS = Array.from({ length: 30 }, (_, index) => `id${index}`);
const dnOf = (name: string) => Dn.parse(`cn=${name},dc=example`);

function factOf(id: string, name: string, members: string[] = [], admin?: string): Fact {
  const kindProperties = USERS.includes(name)
    ? { kind: 'user' }
    : { kind: 'group', style: 'groupOfNames' };
  const admins = admin && [dnOf(admin)];
  const node = { ...kindProperties, id, dn: dnOf(name), name, nameKey: name, admins } as GraphNode;
  const relationships = members.map((member) => ({
    from: dnOf(member),
    to: node.dn,
    detail: undefined,
  }));
  return { id, node, relationships };
}

const id = fc.constantFrom(...IDS);
const [user, group] = [fc.constantFrom(...USERS), fc.constantFrom(...GROUPS)];
const members = fc.shuffledSubarray([...USERS, ...GROUPS]);
const fact = fc.oneof(
  fc.tuple(id, user).map(([entryId, name]) => factOf(entryId, name)),
  fc.tuple(id, user).map(([entryId, name]) => factOf(entryId, name)),
  fc.tuple(id, group, members, user).map((parts) => factOf(...parts)),
  fc.tuple(id, group, members).map((parts) => ({ ...factOf(...parts), node: undefined })),
  id.map(emptyFact),
);

/** Returns everything that a reader can read from a state. */
function answersOf(state: StoreState) {
  const graph = new StoreReader(state, 0);
  const [users, groups] = [graph.list('user'), graph.list('group')];
  const label = (node: GraphNode) => `${node.id}:${node.name}`;
  const labels = (nodes: readonly GraphNode[]) => nodes.map(label).sort().join();
  const edges = (all: ReturnType<StoreReader['edgesTo']>) =>
    all
      .map(({ from, to, declaration }) => [label(from), label(to), declaration.entryId].join())
      .sort();
  return {
    listed: [...users, ...groups].map(label),
    counts: [graph.count('user'), graph.count('group')],
    up: edges(graph.membershipsOf([...users, ...groups])),
    down: edges(graph.edgesTo(groups)),
    byId: IDS.map((entryId) =>
      labels([...graph.find('user', byId(entryId)), ...graph.find('group', byId(entryId))]),
    ),
    byName: USERS.map((name) => labels(graph.find('user', byName(name)))),
    byDn: GROUPS.map((name) => labels(graph.find('group', byDn(dnOf(name).text)))),
    administered: users.map((admin) => labels(graph.administeredBy(admin))),
  };
}

function buildStore(facts: Iterable<Fact>) {
  const store = new GraphStore();
  for (const entryFact of facts) store.put(entryFact);
  store.commit();
  return store;
}

it('reads each version like a new store with the same facts, despite later changes', () => {
  const changes = fc.array(fc.array(fact, { maxLength: 8 }), { minLength: 2, maxLength: 8 });
  const property = fc.property(
    fc.array(fact, { minLength: 20 }),
    changes,
    (first, laterChanges) => {
      const store = buildStore(first);
      const facts = new Map(first.map((entryFact) => [entryFact.id, entryFact]));
      const version = () => ({
        state: store.state,
        expected: answersOf(buildStore(facts.values()).state),
      });
      const versions = [version()];
      for (const change of laterChanges) {
        store.begin();
        for (const entryFact of change) {
          store.put(entryFact);
          facts.set(entryFact.id, entryFact);
        }
        // Every second version is read only at the end, so that its node lists are still unsorted.
        if (versions.length % 2) expect(answersOf(store.state)).toEqual(versions.at(-1)!.expected);
        store.commit();
        versions.push(version());
      }
      for (const { state, expected } of versions.reverse())
        expect(answersOf(state)).toEqual(expected);
    },
  );
  fc.assert(property, { seed: 7, numRuns: 100 });
});

it('simulates facts like a new store with those facts, and stays as it was', async () => {
  const facts = fc.array(fact, { maxLength: 8 });
  const property = fc.asyncProperty(
    fc.array(fact, { minLength: 20 }),
    facts,
    facts,
    async (first, simulated, later) => {
      const store = buildStore(first);
      const state = await store.simulate(simulated);
      expect(answersOf(store.state)).toEqual(answersOf(buildStore(first).state));
      store.begin();
      for (const entryFact of later) store.put(entryFact);
      store.commit();
      expect(answersOf(state)).toEqual(answersOf(buildStore([...first, ...simulated]).state));
      expect(answersOf(store.state)).toEqual(answersOf(buildStore([...first, ...later]).state));
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 100 });
});

it('keeps no data of deleted facts', () => {
  const property = fc.property(fc.array(fact, { minLength: 10 }), (facts) => {
    const store = buildStore(facts);
    store.begin();
    for (const entryId of IDS) store.put(emptyFact(entryId));
    store.commit();
    const { vertices, byName: names, byAdmin } = store.state.tables;
    expect([...store.ids()]).toEqual([]);
    expect([...USERS, ...GROUPS].filter((name) => vertices.findLatest(dnOf(name).key))).toEqual([]);
    expect([names.user, names.group, byAdmin].map(({ latest }) => latest.size)).toEqual([0, 0, 0]);
  });
  fc.assert(property, { seed: 7, numRuns: 50 });
});
