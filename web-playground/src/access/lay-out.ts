import { Graph, layout } from '@dagrejs/dagre';
import type { LinkFragment } from '../generated/graphql.ts';
import { nameOf, type GraphNode } from '../ui/nodes.ts';
import { captionOf } from './link-notes.ts';

interface Point {
  x: number;
  y: number;
}

/** `x` and `y` are its centre. */
export interface Box extends Point {
  width: number;
  height: number;
}

export interface Drawing {
  width: number;
  height: number;
  nodes: { node: GraphNode; box: Box }[];
  arrows: { link: LinkFragment; curve: string; caption: string; box: Box }[];
}

export type Direction = 'LR' | 'TB';

/** Places the links and their ends, from left to right or from top to bottom. */
export function layOut(links: LinkFragment[], direction: Direction): Drawing {
  const nodes = new Map(links.flatMap(({ from, to }) => [from, to]).map((end) => [end.id, end]));
  const size = { width: 0, height: 0 };
  const graph = new Graph({ multigraph: true });
  const spacing = { nodesep: 28, edgesep: 36, ranksep: 44, marginx: 12, marginy: 12 };
  graph.setGraph(Object.assign(size, spacing, { rankdir: direction }));

  // dagre writes each position into the object that it was given.
  const placed = [...nodes.values()].map((node) => {
    const box = { x: 0, y: 0, width: clamp(nameOf(node).length * 8 + 64, 132, 230), height: 52 };
    graph.setNode(node.id, box);
    return { node, box };
  });
  const routed = links.map((link) => {
    const caption = captionOf(link);
    const width = caption ? clamp(caption.length * 6.5 + 20, 0, 220) : 0;
    const box = { x: 0, y: 0, width, height: caption ? 22 : 0, labelpos: 'c', points: [] };
    graph.setEdge(link.from.id, link.to.id, box, link.id);
    return { link, caption, box };
  });
  layout(graph);

  const arrows = routed.map((arrow) => ({ ...arrow, curve: curveAlong(arrow.box.points) }));
  return { width: size.width, height: size.height, nodes: placed, arrows };
}

/** Rounds each corner of a polyline. */
function curveAlong(points: Point[]): string {
  const steps = points.map(({ x, y }, at) => {
    const next = points[at + 1];
    if (at === 0 || !next) return `${at === 0 ? 'M' : 'L'}${x} ${y}`;
    const end = at === points.length - 2 ? next : { x: (x + next.x) / 2, y: (y + next.y) / 2 };
    return `Q${x} ${y} ${end.x} ${end.y}`;
  });
  return steps.join(' ');
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}
