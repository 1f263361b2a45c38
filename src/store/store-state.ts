import type { GraphNode, NodeKind } from '../model/nodes.ts';
import { AdjacencyLists } from './adjacency-lists.ts';
import { VersionedMap, type Version } from './mvcc.ts';
import type { OneOrMany } from './one-or-many.ts';
import type { SortedNodeList } from './sorted-node-list.ts';

/** A `linkCandidate` is a provider's user who has a link value, whether or not the link works. */
export type NodeListName = NodeKind | 'dynamicGroup' | 'linkCandidate';

/** The look-up tables of the store. All versions share them, and each read names a version. */
export interface Tables {
  readonly vertices: AdjacencyLists;
  readonly byId: VersionedMap<GraphNode>;
  readonly byName: Readonly<Record<NodeKind, VersionedMap<OneOrMany<GraphNode>>>>;
  /** The users whose `uid` values differ from their name, keyed by each folded value. */
  readonly byUid: VersionedMap<OneOrMany<GraphNode>>;
  /** The nodes that name a local admin, keyed by the DN key of that admin. */
  readonly byAdmin: VersionedMap<OneOrMany<GraphNode>>;
}

/** One committed state of the store: all that a reader needs. */
export interface StoreState {
  readonly tables: Tables;
  readonly version: Version;
  readonly nodeLists: ReadonlyMap<NodeListName, SortedNodeList>;
}

/** Builds the key of a role in `byName`. A role's name is unique only within its system. */
export function roleNameKey(systemNameKey: string, nameKey: string): string {
  return `${systemNameKey}\0${nameKey}`;
}

export function createTables(): Tables {
  return {
    vertices: new AdjacencyLists(),
    byId: new VersionedMap(),
    byName: {
      user: new VersionedMap(),
      group: new VersionedMap(),
      system: new VersionedMap(),
      role: new VersionedMap(),
      organization: new VersionedMap(),
      folder: new VersionedMap(),
    },
    byUid: new VersionedMap(),
    byAdmin: new VersionedMap(),
  };
}
