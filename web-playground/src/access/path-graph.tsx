import { useState, type ReactNode } from 'react';
import type { LinkFragment } from '../generated/graphql.ts';
import { Mark } from '../ui/node-link.tsx';
import {
  mayOpen,
  nameOf,
  pageOf,
  providerOf,
  type GraphNode,
  type Principal,
} from '../ui/nodes.ts';
import { layOut, type Box } from './lay-out.ts';

/** A drawing shrinks this far to fit; a wider one turns upright, and then scrolls. */
const LEAST_SCALE = 0.82;

interface Props {
  start: Principal;
  links: LinkFragment[];
  children: ReactNode;
}

export function PathGraph({ start, links, children }: Props): ReactNode {
  const [room, setRoom] = useState(0);
  const across = layOut(links, 'x');
  const { width, height, nodes, arrows } =
    across.width * LEAST_SCALE <= room ? across : layOut(links, 'y');

  function measure(canvas: HTMLDivElement): () => void {
    const observer = new ResizeObserver(([entry]) => setRoom(entry?.contentRect.width ?? 0));
    observer.observe(canvas);
    return () => observer.disconnect();
  }

  return (
    <figure className="graph">
      <div ref={measure} className="canvas">
        {room > 0 && (
          <svg
            viewBox={`0 0 ${width} ${height}`}
            width={Math.min(width, Math.max(room, width * LEAST_SCALE))}
          >
            {['direct', 'inherited'].map((way) => (
              <marker
                key={way}
                id={way}
                viewBox="0 0 10 10"
                refX="9"
                refY="5"
                orient="auto"
                markerUnits="userSpaceOnUse"
                markerWidth="10"
                markerHeight="10"
              >
                <path d="M0 1 10 5 0 9Z" />
              </marker>
            ))}
            {/* The shortest path comes first, and is to lie on top. */}
            {arrows.toReversed().map(({ link: { id, from, to }, curve }) => {
              const way = from.id === start.id && to.__typename === 'Role' ? 'direct' : 'inherited';
              return <path key={id} d={curve} className={way} markerEnd={`url(#${way})`} />;
            })}
            {arrows.map(
              ({ link, caption, box }) =>
                caption && (
                  <foreignObject key={link.id} {...frame(box)}>
                    <div className="caption">{caption}</div>
                  </foreignObject>
                ),
            )}
            {nodes.map(({ node, box }) => (
              <foreignObject key={node.id} {...frame(box)}>
                <Tile node={node} />
              </foreignObject>
            ))}
          </svg>
        )}
      </div>
      <figcaption>
        <span>{children}</span>
        <span className="key direct">Direct grant</span>
        <span className="key inherited">Inherited</span>
      </figcaption>
    </figure>
  );
}

function Tile({ node }: { node: GraphNode }): ReactNode {
  const kind = node.__typename;
  const name = nameOf(node);
  return (
    <a
      className="tile"
      data-kind={kind}
      href={mayOpen(node) ? pageOf(node) : undefined}
      title={name}
    >
      <Mark kind={kind} name={name} />
      <span className="stack">
        <small>
          {kind === 'Role' ? node.system.name : kind}
          {providerOf(node) && ` · ${node.source}`}
        </small>{' '}
        <strong>{name}</strong>
      </span>
    </a>
  );
}

function frame({ x, y, width, height }: Box): Box {
  return { x: x - width / 2, y: y - height / 2, width, height };
}
