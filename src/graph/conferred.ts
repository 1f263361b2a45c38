import type { Group, Role, System, User } from './model.ts';
import type { StoreReader } from './store/store-reader.ts';
import { grantedRoles, type EffectiveRole } from './traversal.ts';

interface Memo {
  readonly byGroup: Map<Group, ReadonlySet<Role>>;
  size: number;
}

const MAX_SIZE = 1_000_000;

/** A reader never changes, so what a group confers is worked out once for each. */
const memos = new WeakMap<StoreReader, Memo>();

/** Whether any path leads from a user to a role, without the cost of saying which. */
export function reaches(graph: StoreReader, user: User, system: System, role: Role): boolean {
  const users = [user];
  if (graph.grantsOf(users, system).some(({ to }) => to === role)) return true;
  const memo = memos.get(graph) ?? { byGroup: new Map(), size: 0 };
  if (memo.size === 0) memos.set(graph, memo);
  return graph
    .membershipsOf(users)
    .some(({ to }) => (memo.byGroup.get(to) ?? confer(graph, to, memo)).has(role));
}

function confer(graph: StoreReader, group: Group, memo: Memo): ReadonlySet<Role> {
  const roles = new Set((grantedRoles(graph, group) as EffectiveRole[]).map(({ role }) => role));
  if (memo.size > MAX_SIZE) {
    memo.byGroup.clear();
    memo.size = 0;
  }
  memo.byGroup.set(group, roles);
  memo.size += roles.size + 1;
  return roles;
}
