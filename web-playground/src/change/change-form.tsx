import type { ReactNode } from 'react';
import { onSubmit, type Fields } from '../ui/form.ts';
import type { Change, Party, Target } from './change.ts';
import { PartyPicker, pickedParty } from './party-picker.tsx';
import { pickedRole, RolePicker } from './role-picker.tsx';

interface Props {
  party?: Party;
  target?: Target;
  /** Hidden rather than removed, so that going back finds what was typed. */
  hidden: boolean;
  onReady: (change: Change) => void;
}

/** Asks for whichever end of a new link is missing, and for its expiry. */
export function ChangeForm({ party, target, hidden, onReady }: Props): ReactNode {
  function complete(field: Fields): void {
    onReady({
      action: 'add',
      party: party ?? pickedParty(field),
      target: target ?? pickedRole(field),
      expiresAt: field('expiresAt') ? new Date(field('expiresAt')).toISOString() : undefined,
    });
  }

  return (
    <form hidden={hidden} onSubmit={onSubmit(complete)}>
      {!party && <PartyPicker />}
      {!target && <RolePicker />}
      {(target?.kind !== 'Group' || target.canExpire) && (
        <label>
          <span>
            Expires <small>optional, in your time zone</small>
          </span>
          <input name="expiresAt" data-first type="datetime-local" max="9999-12-31T00:00" />
        </label>
      )}
      <footer>
        <button className="button primary">Preview</button>
      </footer>
    </form>
  );
}
