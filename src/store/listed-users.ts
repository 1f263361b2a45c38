import { filterSteps, finishSteps, type Steps } from '../common/steps.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import type { Address } from '../model/address.ts';
import type { GraphNode } from '../model/nodes.ts';
import { AddressResolver } from './address-resolver.ts';
import { SortedNodeList } from './sorted-node-list.ts';
import type { StoreState } from './store-state.ts';

// A list of users leaves out the linked accounts, because each of them is the same person as a
// directory user. To find them takes a look-up for every account, so each snapshot passes its list
// on to the next.

const NO_USERS = new SortedNodeList();
const listByState = new WeakMap<StoreState, SortedNodeList>();

/** Returns the users of a state without the linked accounts. */
export function listedUsers(state: StoreState): SortedNodeList {
  return finishSteps(listedUserSteps(state));
}

/** Like `listedUsers`, but it can be paused. */
export function* listedUserSteps(state: StoreState): Steps<SortedNodeList> {
  const users = state.nodeLists.get('user') ?? NO_USERS;
  if (!hasLinkCandidates(state)) return users;
  let list = listByState.get(state);
  if (!list) {
    const resolver = new AddressResolver(state);
    const nodes = yield* users.nodeSteps();
    list = new SortedNodeList(yield* filterSteps(nodes, (user) => !resolver.linkedUser(user)));
    listByState.set(state, list);
  }
  return list;
}

/**
 * Derives the list of the state `after` from the list of `before`. The time depends on the size of
 * the change. `touched` has the addresses that the change affects.
 */
export async function updateListedUsers(
  before: StoreState,
  after: StoreState,
  touched: readonly Address[],
): Promise<void> {
  if (!hasLinkCandidates(after)) return;
  const [oldResolver, newResolver] = [new AddressResolver(before), new AddressResolver(after)];
  const changes = new Map<GraphNode, boolean>();
  await forEachYielding(touched, (address) => {
    for (const resolver of [oldResolver, newResolver]) {
      for (const node of resolver.possibleNodesAt(address)) {
        const isListed = isListedUser(after, newResolver, node);
        if (isListed !== isListedUser(before, oldResolver, node)) changes.set(node, isListed);
      }
    }
  });
  listByState.set(after, listedUsers(before).with(changes));
}

function isListedUser(
  { tables, version }: StoreState,
  resolver: AddressResolver,
  node: GraphNode,
): boolean {
  return (
    node.kind === 'user' && tables.byId.get(node.id, version) === node && !resolver.linkedUser(node)
  );
}

function hasLinkCandidates({ nodeLists }: StoreState): boolean {
  return (nodeLists.get('linkCandidate')?.size ?? 0) > 0;
}
