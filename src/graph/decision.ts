import { andThen, type Awaitable } from './awaitable.ts';
import type { GraphReader } from './graph-reader.ts';
import { isActive, type Role, type System, type User } from './model.ts';
import { effectiveRoles, type EffectiveRole } from './traversal.ts';

export type DecisionReason =
  'GRANTED' | 'NO_GRANT' | 'UNKNOWN_USER' | 'UNKNOWN_SYSTEM' | 'UNKNOWN_ROLE' | 'USER_INACTIVE';

export interface Decision {
  readonly reason: DecisionReason;
  /** Present exactly when the reason is GRANTED. */
  readonly held?: EffectiveRole;
}

/** Each argument is what its name was found to mean, if anything. */
export function decide(
  graph: GraphReader,
  user: User | undefined,
  system: System | undefined,
  role: Role | undefined,
): Awaitable<Decision> {
  if (!user) return { reason: 'UNKNOWN_USER' };
  if (!system) return { reason: 'UNKNOWN_SYSTEM' };
  if (!role) return { reason: 'UNKNOWN_ROLE' };
  if (!isActive(user, graph.now)) return { reason: 'USER_INACTIVE' };
  return andThen(effectiveRoles(graph, user, system), (roles): Decision => {
    const held = roles.find((candidate) => candidate.role.id === role.id);
    return held ? { reason: 'GRANTED', held } : { reason: 'NO_GRANT' };
  });
}
