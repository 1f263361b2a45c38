import type { Entry } from '../directory/entry.ts';
import type { ListedKind } from '../graph/graph-reader.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import type { Address } from '../model/address.ts';
import type { Fact } from '../model/fact.ts';
import type { EdgeTarget, Member, System, User } from '../model/nodes.ts';
import type { ExactRule } from '../model/rule.ts';
import type { Outage } from '../model/sources.ts';
import type { UnparsedMembers } from './unparsed-members.ts';

/** Names a part of the graph that the live reader needs next. */
export type FetchRequest =
  | { readonly type: 'id'; readonly id: string }
  | { readonly type: 'address'; readonly address: Address }
  | { readonly type: 'name'; readonly kind: ListedKind; readonly name: string }
  | { readonly type: 'list'; readonly kind: ListedKind; readonly search: string }
  | { readonly type: 'roles'; readonly system: System }
  | { readonly type: 'administeredBy'; readonly user: User }
  | { readonly type: 'memberships'; readonly member: Member }
  | { readonly type: 'grants'; readonly member: Member; readonly system: System | undefined }
  | { readonly type: 'edgesTo'; readonly target: EdgeTarget }
  | { readonly type: 'dynamicGroups' }
  | { readonly type: 'matching'; readonly rule: ExactRule };

/** A fact that was read from the directory, with what is needed to read it again. */
export interface EntryFact extends Fact {
  readonly entry: Entry;
  /** The members that a group lists in its own entry. They are not in `relationships`. */
  readonly members: UnparsedMembers | undefined;
  /** Changes when the entry is written. It is constant if the server has no such attribute. */
  readonly version: string;
}

/** Facts that were read together. A reader stores each batch only once. */
export type FactBatch = readonly (Fact | EntryFact)[];

/** The source from which a live reader fetches facts. A fact is what one entry states. */
export interface FactSource {
  /** The branch that contains every role. */
  readonly rolesBranch: Dn;
  /** True if ROLE_MAPPINGS would apply to a group with this DN. The group need not exist. */
  readonly isMappedGroup: (dn: Dn) => boolean;
  /** True if a group's own entry can list the groups that contain it. */
  readonly groupEntriesListParents: boolean;
  readonly outages?: readonly Outage[];
  /** Returns every fact that the requests need, and possibly more. Calls may share a batch. */
  fetch(requests: readonly FetchRequest[]): Promise<readonly FactBatch[]>;
  /**
   * Reads the entries again, with searches that start after this call, and returns their facts by
   * id. An entry that is no longer at its DN is missing from the result.
   */
  reread(facts: readonly EntryFact[]): Promise<ReadonlyMap<string, EntryFact>>;
  /** Returns a source that reads from the same place, but has fetched nothing yet. */
  renew(): FactSource;
}
