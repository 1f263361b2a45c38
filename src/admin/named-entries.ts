import type { Entry } from '../directory/entry.ts';
import { byId, type NodeRef } from '../model/node-ref.ts';
import type { GraphNode } from '../model/nodes.ts';

/**
 * The nodes that the arguments of one mutation refer to. If the change is planned again, each
 * argument still means the same entry, even if that entry has a new name by then, and another entry
 * has the old name.
 */
export class NamedEntries {
  /** Each entry that this change has planned to rename or move, as it is just after the move. */
  readonly moves: Map<string, Entry> = new Map();
  readonly #idsByArgument = new Map<string, string>();
  readonly #versionsById = new Map<string, GraphNode[]>();

  /** Each node as the change first saw it. */
  get nodes(): GraphNode[] {
    return [...this.#versionsById.values()].flatMap((versions) => versions.slice(0, 1));
  }

  /** The node as each plan saw it. */
  versionsOf({ id }: GraphNode): readonly GraphNode[] {
    return this.#versionsById.get(id) ?? [];
  }

  /** A reference to the entry that an earlier plan found for this argument, if it found one. */
  earlierMatch(argument: string): NodeRef | undefined {
    const id = this.#idsByArgument.get(argument);
    return id === undefined ? undefined : byId(id);
  }

  add(argument: string, node: GraphNode): void {
    this.#versionsById.set(node.id, [...this.versionsOf(node), node]);
    // The id of a placeholder changes when it gets an entry, and some servers have no permanent id.
    if (!node.origin && node.id !== node.dn.key) this.#idsByArgument.set(argument, node.id);
  }
}
