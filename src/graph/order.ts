import { edgeIdParts, type Edge } from './edge.ts';
import type { GraphNode, Role } from './model.ts';
import { foldName } from './name.ts';

// Orders go by code unit, not by locale, so that every replica pages alike. Each has a key that
// sorts the same way, for cursors.

export function compareText(a: string, b: string): number {
  return a === b ? 0 : a < b ? -1 : 1;
}

export function compareNodes(a: GraphNode, b: GraphNode): number {
  return compareText(a.nameKey, b.nameKey) || compareText(a.id, b.id);
}

export function nodeKey(node: GraphNode): string {
  return `${node.nameKey}\0${node.id}`;
}

export function compareRoles(a: Role, b: Role): number {
  return compareText(a.systemNameKey, b.systemNameKey) || compareNodes(a, b);
}

export function edgeKey(edge: Edge): string {
  return [edge.from.nameKey, edge.to.nameKey, ...edgeIdParts(edge)].join('\0');
}

export function sortByKey<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  return items
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((a, b) => compareText(a.key, b.key))
    .map(({ item }) => item);
}

/** The index of the first item that `isPast`, in a list where all later ones are too. */
export function firstIndex<T>(items: readonly T[], isPast: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(items[middle] as T)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Whether a name, display name or email holds the text, which is already folded. */
export function matchesSearch(node: GraphNode, text: string, withEmail: boolean = true): boolean {
  if (node.nameKey.includes(text)) return true;
  if (node.kind !== 'user') return false;
  const holds = (value?: string): boolean => value !== undefined && foldName(value).includes(text);
  return holds(node.displayName) || (withEmail && holds(node.email));
}
