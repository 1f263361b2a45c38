import { useRef, type ReactNode } from 'react';
import type { HeldRoleFragment } from '../generated/graphql.ts';
import { formatDate } from '../ui/format.ts';
import { pageOf, type Principal } from '../ui/nodes.ts';
import { Badge } from '../ui/page.tsx';
import { useRoute } from '../ui/route.ts';
import { Empty } from '../ui/states.tsx';
import { Why } from './why.tsx';

interface Props {
  principal: Principal;
  roles: HeldRoleFragment[];
  empty: string;
}

/** A principal's roles by system, beside the reasons for the one that is chosen. */
export function EffectiveRoles({ principal, roles, empty }: Props): ReactNode {
  const chosenId = useRoute().parameters.get('role');
  const reasons = useRef<HTMLDivElement>(null);
  const chosen = chosenId ? roles.find(({ role }) => role.id === chosenId) : roles[0];
  if (roles.length === 0) {
    return (
      <div className="card">
        <Empty>{empty}</Empty>
      </div>
    );
  }
  function reveal(): void {
    const { top = 0 } = reasons.current?.getBoundingClientRect() ?? {};
    if (top > innerHeight * 0.7) reasons.current?.scrollIntoView();
  }

  return (
    <div className="card access">
      <div className="held">
        {[...Map.groupBy(roles, ({ role }) => role.system.name)].map(([system, inSystem]) => (
          <div key={system}>
            <h3 className="eyebrow">{system}</h3>
            <ul aria-label={system}>
              {inSystem.map((held) => (
                <li key={held.role.id}>
                  <a
                    href={pageOf(principal, { role: held.role.id })}
                    aria-current={held === chosen}
                    ref={held === chosen ? scrollListTo : undefined}
                    onClick={reveal}
                  >
                    <span className="stack">
                      {held.role.name}{' '}
                      {held.expiresAt && <small>until {formatDate(held.expiresAt)}</small>}
                    </span>{' '}
                    {held.direct ? <Badge tone="good">Direct</Badge> : <small>Inherited</small>}
                  </a>
                </li>
              ))}
            </ul>
          </div>
        ))}
      </div>
      <div className="why" ref={reasons}>
        {chosen ? (
          <Why principal={principal} held={chosen} />
        ) : (
          <Empty>That role is not held now. Choose another to see why it is.</Empty>
        )}
      </div>
    </div>
  );
}

/** A role that the address names may be far down a long list. The page itself stays put. */
function scrollListTo(item: HTMLElement | null): void {
  const list = item?.offsetParent;
  if (!item || !list) return;
  const top = item.offsetTop - list.scrollTop;
  if (top < 0 || top > list.clientHeight) list.scrollTop = item.offsetTop - list.clientHeight / 2;
}
