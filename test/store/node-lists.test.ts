import fc from 'fast-check';
import { expect, it } from 'vitest';
import { runSteps } from '../../src/common/steps.ts';
import { touchedAddresses } from '../../src/model/fact.ts';
import type { GraphNode } from '../../src/model/nodes.ts';
import { compareNodes } from '../../src/model/order.ts';
import { GraphStore } from '../../src/store/graph-store.ts';
import { listedUsers, updateListedUsers } from '../../src/store/listed-users.ts';
import { SortedNodeList } from '../../src/store/sorted-node-list.ts';
import { fact } from './random-facts.ts';

const nodes = (from: number, count: number) =>
  Array.from({ length: count }, (_, index) => {
    const name = String(((from + index) * 7919) % 10_007);
    return { id: name, nameKey: name } as GraphNode;
  });
const changes = (changed: GraphNode[], isAdded: boolean) =>
  changed.map((node) => [node, isAdded] as const);

it('keeps every version of a list right, while large changes are still being merged', async () => {
  const [a, b, c] = [nodes(0, 3000), nodes(3000, 2000), nodes(5000, 1)];
  const first = new SortedNodeList().with(new Map(changes(a, true)));
  const second = first.with(new Map([...changes(a.slice(1000), false), ...changes(b, true)]));
  const third = second.with(new Map(changes(c, true)));
  const fourth = third.with(new Map(changes(a.slice(0, 1), false)));
  const sorted = (...lists: GraphNode[][]) => lists.flat().sort(compareNodes);

  expect([first, second, third, fourth].map(({ size }) => size)).toEqual([3000, 3000, 3001, 3000]);
  const paused = runSteps(fourth.nodeSteps());
  expect(paused).toBeInstanceOf(Promise);
  expect(first.nodes).toEqual(sorted(a));
  expect(await paused).toEqual(sorted(a.slice(1, 1000), b, c));
  expect(third.nodes).toEqual(sorted(a.slice(0, 1000), b, c));
  expect(second.nodes).toEqual(sorted(a.slice(0, 1000), b));
});

it('leaves out the same linked accounts after each change as a new calculation does', async () => {
  let linked = 0;
  const histories = fc.array(fc.array(fact, { maxLength: 4 }), { minLength: 40, maxLength: 60 });
  const property = fc.asyncProperty(histories, async (history) => {
    const store = new GraphStore();
    for (const facts of history) {
      const before = store.state;
      store.begin();
      const touched = facts.flatMap((changed) => {
        const addresses = touchedAddresses(store.factOf(changed.id), changed);
        store.put(changed);
        return addresses;
      });
      store.commit();
      await updateListedUsers(before, store.state, touched);
      // A copy of the state has no list yet.
      const [updated, computed] = [listedUsers(store.state), listedUsers({ ...store.state })];
      expect([updated.size, updated.nodes]).toEqual([computed.size, computed.nodes]);
      linked += (store.state.nodeLists.get('user')?.size ?? 0) - updated.size;
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
  expect(linked).toBeGreaterThan(100);
});
