import type { Address } from '../graph/address.ts';
import type { Fact } from '../graph/fact.ts';
import type { ListedKind } from '../graph/graph-reader.ts';
import type { EdgeTarget, Principal, System, User } from '../graph/model.ts';
import type { Outage } from '../graph/origin.ts';
import type { ExactRule } from '../graph/rule.ts';

/** A part of the graph that the live reader is about to look at. */
export type Want =
  | { readonly type: 'id'; readonly id: string }
  | { readonly type: 'address'; readonly address: Address }
  | { readonly type: 'name'; readonly kind: ListedKind; readonly name: string }
  | { readonly type: 'list'; readonly kind: ListedKind; readonly search: string }
  | { readonly type: 'roles'; readonly system: System }
  | { readonly type: 'administeredBy'; readonly user: User }
  | { readonly type: 'memberships'; readonly principal: Principal }
  | { readonly type: 'grants'; readonly principal: Principal; readonly system: System | undefined }
  | { readonly type: 'edgesTo'; readonly target: EdgeTarget }
  | { readonly type: 'dynamicGroups' }
  | { readonly type: 'matching'; readonly rule: ExactRule };

export interface FactSource {
  readonly outages?: readonly Outage[];
  /** Every fact that bears on the want, and perhaps others. Wants may share one array. */
  fetch(want: Want): Promise<readonly Fact[]>;
}
