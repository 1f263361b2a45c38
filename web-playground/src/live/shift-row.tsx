import { Minus, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import type { ShiftFragment } from '../generated/graphql.ts';
import { NodeLink } from '../ui/node-link.tsx';
import type { GraphNode } from '../ui/nodes.ts';

interface Props {
  /** Without `user` and `role`, as after a deletion, it reads by their names. */
  shift: ShiftFragment & { user?: GraphNode | null; role?: GraphNode | null };
  isPreview?: boolean;
}

/** That one user gained or lost one role, or would. */
export function ShiftRow({ shift, isPreview }: Props): ReactNode {
  const { kind, user, username, role, systemName, roleName } = shift;
  const isGain = kind === 'GAINED';
  const [gain, loss] = isPreview ? ['gains', 'loses'] : ['gained', 'lost'];
  return (
    <li className="shift" data-tone={isGain ? 'good' : 'bad'}>
      {isGain ? <Plus /> : <Minus />}
      <span>
        {user ? <NodeLink node={user} /> : <strong>{username}</strong>} {isGain ? gain : loss}{' '}
        {role ? <NodeLink node={role} /> : <strong>{`${systemName} / ${roleName}`}</strong>}
      </span>
    </li>
  );
}
