import { Plus } from 'lucide-react';
import { use, type ReactNode } from 'react';
import type { LinkFragment } from '../generated/graphql.ts';
import type { Principal } from '../ui/nodes.ts';
import { ProposeContext } from './change-provider.tsx';
import {
  describe,
  partyOf,
  targetOf,
  verbOf,
  type Change,
  type Party,
  type Target,
} from './change.ts';
import { useGrantableSystems } from './role-picker.tsx';

interface AddProps {
  party?: Party;
  target?: Target;
  children: ReactNode;
}

export function AddButton({ party, target, children }: AddProps): ReactNode {
  const propose = use(ProposeContext);
  return (
    <button className="button primary" onClick={() => propose({ action: 'add', party, target })}>
      <Plus /> {children}
    </button>
  );
}

/** Only for a caller who administers some system. */
export function GrantRoleButton({ to }: { to: Principal }): ReactNode {
  const systems = useGrantableSystems();
  return systems.length > 0 && <AddButton party={partyOf(to)}>Grant a role</AddButton>;
}

/** Only for a caller who may change the link. Adding it again is what changes its expiry. */
export function LinkButtons({ link }: { link: LinkFragment }): ReactNode {
  const propose = use(ProposeContext);
  if (!link.viewerCanRemove) return null;
  const removal: Change = {
    action: 'remove',
    party: partyOf(link.from),
    target: targetOf(link.to),
  };
  const renewal: Change = {
    ...removal,
    action: 'add',
    target: { ...removal.target, canExpire: true },
  };
  return (
    <div className="actions">
      {link.expiresAt && (
        <button
          className="button quiet"
          aria-label={`Renew: ${describe(renewal)}`}
          onClick={() => propose(renewal)}
        >
          Renew
        </button>
      )}
      <button
        className="button quiet"
        aria-label={describe(removal)}
        onClick={() => propose(removal)}
      >
        {verbOf(removal)}
      </button>
    </div>
  );
}
