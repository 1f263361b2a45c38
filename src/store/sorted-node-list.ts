import { sortSteps } from '../common/sort-steps.ts';
import { binarySearchFirst } from '../common/sorting.ts';
import { finishSteps, runSteps, type Steps } from '../common/steps.ts';
import type { GraphNode } from '../model/nodes.ts';
import { compareNodes } from '../model/order.ts';

const MAX_PENDING = 512;

/** An immutable list of nodes, sorted by name. Changes are sorted into it lazily. */
export class SortedNodeList {
  /** The nodes before the pending changes: a sorted array, or a list that is still being merged. */
  #base: readonly GraphNode[] | SortedNodeList;
  /** The changes that are not merged yet: true adds a node, and false removes it. */
  #pending: ReadonlyMap<GraphNode, boolean>;
  /** The merge in progress. Everyone who needs the nodes continues this same merge. */
  #merge: Steps<void> | undefined;
  readonly size: number;

  constructor(
    base: readonly GraphNode[] | SortedNodeList = [],
    pending: ReadonlyMap<GraphNode, boolean> = new Map(),
  ) {
    this.#base = base;
    this.#pending = pending;
    this.size = base instanceof SortedNodeList ? base.size : base.length;
    for (const isAdded of pending.values()) this.size += isAdded ? 1 : -1;
  }

  /**
   * Returns a new list with each node added (true) or removed (false). The new list may keep
   * `changes`, so the caller must not modify that map afterwards.
   */
  with(changes: ReadonlyMap<GraphNode, boolean>): SortedNodeList {
    if (this.#pending.size > MAX_PENDING) {
      // The merge frees the removed nodes, even if nobody ever reads the list.
      void runSteps(this.nodeSteps());
      return new SortedNodeList(this, changes);
    }
    if (this.#pending.size === 0) return new SortedNodeList(this.#base, changes);
    const pending = new Map(this.#pending);
    for (const [node, isAdded] of changes) if (!pending.delete(node)) pending.set(node, isAdded);
    return new SortedNodeList(this.#base, pending);
  }

  get nodes(): readonly GraphNode[] {
    return this.#mergedNodes ?? finishSteps(this.nodeSteps());
  }

  /** Like `nodes`, but it can be paused. */
  *nodeSteps(): Steps<readonly GraphNode[]> {
    while (!this.#mergedNodes) {
      (this.#merge ??= this.#mergePending()).next();
      yield;
    }
    return this.#mergedNodes;
  }

  get #mergedNodes(): readonly GraphNode[] | undefined {
    return this.#base instanceof SortedNodeList || this.#pending.size > 0 ? undefined : this.#base;
  }

  /** Merges the pending changes. It finds each position by binary search, and copies the rest. */
  *#mergePending(): Steps<void> {
    const sorted =
      this.#base instanceof SortedNodeList ? yield* this.#base.nodeSteps() : this.#base;
    const merged: GraphNode[] = [];
    let copied = 0;
    for (const node of yield* sortSteps([...this.#pending.keys()], compareNodes)) {
      const position = binarySearchFirst(sorted, (other) => compareNodes(other, node) >= 0);
      while (copied < position) merged.push(sorted[copied++] as GraphNode);
      if (this.#pending.get(node)) merged.push(node);
      else copied++;
      yield;
    }
    this.#base = merged.concat(sorted.slice(copied));
    this.#pending = new Map();
  }
}
