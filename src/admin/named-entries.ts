import type { GraphNode } from '../model/nodes.ts';

/** The nodes that the arguments of one mutation refer to. */
export class NamedEntries {
  readonly #nodes = new Map<string, GraphNode>();

  get nodes(): GraphNode[] {
    return [...this.#nodes.values()];
  }

  add(node: GraphNode): void {
    if (!this.#nodes.has(node.id)) this.#nodes.set(node.id, node);
  }
}
