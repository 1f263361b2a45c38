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

interface Drawing {
  width: number;
  height: number;
  nodes: { node: GraphNode; box: Box }[];
  arrows: { link: LinkFragment; curve: string; caption: string; box: Box }[];
}

/** The axis along which the arrows run. */
type Axis = 'x' | 'y';

const SPACING = { nodesep: 30, edgesep: 30, ranksep: 52, marginx: 8, marginy: 8 };

/** Places the links and their ends, from left to right or from top to bottom. */
export function layOut(links: LinkFragment[], axis: Axis): Drawing {
  // dagre writes each size and position into the object that it was given.
  const whole = { ...SPACING, rankdir: axis === 'x' ? 'LR' : 'TB', width: 0, height: 0 };
  const graph = new Graph({ multigraph: true }).setGraph(whole);
  const ends = new Map(links.flatMap(({ from, to }) => [from, to]).map((end) => [end.id, end]));
  const nodes = [...ends.values()].map((node) => {
    const width = Math.min(Math.max(nameOf(node).length * 8 + 62, 132), 230);
    const box = { x: 0, y: 0, width, height: 52 };
    graph.setNode(node.id, box);
    return { node, box };
  });
  const routes = links.map((link) => {
    const caption = captionOf(link);
    // Even an empty caption has a size, or dagre would leave its arrow out of the whole's.
    const size = caption
      ? { width: Math.min(caption.length * 6.5 + 20, 220), height: 22 }
      : { width: 1, height: 1 };
    const box = { x: 0, y: 0, ...size, labelpos: 'c', points: [] as Point[] };
    graph.setEdge(link.from.id, link.to.id, box, link.id);
    return { link, caption, box };
  });
  layout(graph);

  const boxesOf = ({ id }: GraphNode): Box[] =>
    nodes.filter(({ node }) => node.id === id).map(({ box }) => box);
  const arrows = routes.map((route) => {
    const obstacles = [...nodes, ...(route.caption ? [route] : [])].map(({ box }) => box);
    const lanes = route.box.points.slice(1, -1).flatMap((bend) => lanePast(obstacles, bend, axis));
    const stops = [...boxesOf(route.link.from), ...lanes, ...boxesOf(route.link.to)];
    return { ...route, curve: curveThrough(stops, axis) };
  });
  return { width: whole.width, height: whole.height, nodes, arrows };
}

/** Where an arrow passes a rank of boxes it must run straight, for as long as they are. */
function lanePast(obstacles: Box[], { x, y }: Point, axis: Axis): Box[] {
  const rank = obstacles.filter((box) => Math.abs(box[axis] - { x, y }[axis]) < 1);
  if (rank.length === 0) return [];
  const width = Math.max(...rank.map((box) => box.width));
  return [{ x, y, width, height: Math.max(...rank.map((box) => box.height)) }];
}

/** From the far side of the first box, straight through those between, to the near side of the last. */
function curveThrough(stops: Box[], axis: Axis): string {
  const side = (box: Box, sign: number): Point => ({
    ...box,
    [axis]: box[axis] + (sign * (axis === 'x' ? box.width : box.height)) / 2,
  });
  const text = ({ x, y }: Point): string => `${x} ${y}`;
  const bends = stops.flatMap((stop, at) => {
    const next = stops[at + 1];
    if (!next) return [];
    const [from, to] = [side(stop, 1), side(next, -1)];
    // The arrowhead needs a straight end.
    const end = { ...to, [axis]: to[axis] - 8 };
    const middle = { [axis]: (from[axis] + end[axis]) / 2 };
    const controls = `${text({ ...from, ...middle })} ${text({ ...end, ...middle })}`;
    return `${text(from)} C${controls} ${text(end)} L${text(to)}`;
  });
  return `M${bends.join(' L')}`;
}
