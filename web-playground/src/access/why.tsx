import type { ReactNode } from 'react';
import { useGraph } from '../api/session.ts';
import { LinkButtons } from '../change/change-buttons.tsx';
import { WhyDocument, type HeldRoleFragment, type WhyQuery } from '../generated/graphql.ts';
import { counted, formatMoment } from '../ui/format.ts';
import { NodeLink } from '../ui/node-link.tsx';
import { nameOf, type Principal } from '../ui/nodes.ts';
import { Forbidden, Loaded } from '../ui/states.tsx';
import { notesOn } from './link-notes.ts';
import { PathGraph } from './path-graph.tsx';

const MOST_PATHS = 12;

/** Why a principal holds a role: as a drawing, and link by link in words. */
export function Why({
  principal,
  held,
}: {
  principal: Principal;
  held: HeldRoleFragment;
}): ReactNode {
  const { role, expiresAt } = held;
  const variables = { id: principal.id, system: role.system.name, paths: MOST_PATHS + 1 };
  const query = useGraph(WhyDocument, variables);

  function show({ node }: WhyQuery): ReactNode {
    const roles = node && 'effectiveRoles' in node ? node.effectiveRoles : [];
    const paths = roles.find((other) => other.role.id === role.id)?.paths ?? [];
    if (paths.length === 0) return <Forbidden>No path to this role is visible to you.</Forbidden>;
    const steps = paths.slice(0, MOST_PATHS).flatMap(({ edges }) => edges);
    const links = [...new Map(steps.map((link) => [link.id, link])).values()];
    return (
      <>
        <PathGraph start={principal} links={links}>
          {paths.length > MOST_PATHS
            ? `The ${MOST_PATHS} shortest paths; there are more`
            : counted(paths.length, 'path')}
        </PathGraph>
        <ul className="rows links" aria-label="Links on these paths">
          {links.map((link) => (
            <li key={link.id} className="row">
              <div className="stack">
                <span>
                  <NodeLink node={link.from} />{' '}
                  {link.to.__typename === 'Role' ? 'is granted' : 'is in'}{' '}
                  <NodeLink node={link.to} />
                </span>
                <small>{notesOn(link)}</small>
              </div>
              <LinkButtons link={link} />
            </li>
          ))}
        </ul>
      </>
    );
  }

  return (
    <>
      <header>
        <h3>
          Why {nameOf(principal)} holds <NodeLink node={role} />
        </h3>
        {expiresAt && <small>Ends {formatMoment(expiresAt)}, with its last path.</small>}
      </header>
      <Loaded query={query}>{show}</Loaded>
    </>
  );
}
