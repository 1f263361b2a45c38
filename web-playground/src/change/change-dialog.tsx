import { useIsMutating } from '@tanstack/react-query';
import { X } from 'lucide-react';
import { useEffect, useId, useRef, useState, type ReactNode } from 'react';
import { ChangeForm } from './change-form.tsx';
import { describe, type Change, type Proposal } from './change.ts';
import { Review } from './review.tsx';

interface Props {
  proposal: Proposal;
  onDone: (receipt: string) => void;
  onClose: () => void;
}

/** Completes a change, shows its dry run, and makes it only when that is confirmed. */
export function ChangeDialog({ proposal, onDone, onClose }: Props): ReactNode {
  const isComplete = proposal.action === 'remove';
  const [change, setChange] = useState<Change | undefined>(isComplete ? proposal : undefined);
  const isWriting = useIsMutating() > 0;
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();

  /** Closing it natively gives the focus back. Its `close` event comes too late to wait for. */
  function close(): void {
    dialog.current?.close();
    onClose();
  }

  useEffect(() => {
    dialog.current?.showModal();
    dialog.current?.querySelector<HTMLElement>('form:not([hidden]) [data-first]')?.focus();
  }, [change]);

  return (
    <dialog
      ref={dialog}
      aria-labelledby={titleId}
      onClose={onClose}
      onCancel={(event) => (isWriting ? event.preventDefault() : close())}
    >
      <header>
        <div className="stack">
          <p className="eyebrow">{change ? 'Preview · nothing has changed yet' : 'Step 1 of 2'}</p>
          <h2 id={titleId}>{change ? describe(change) : titleOf(proposal)}</h2>
        </div>
        <button className="icon" aria-label="Close" disabled={isWriting} onClick={close}>
          <X />
        </button>
      </header>
      {!isComplete && <ChangeForm {...proposal} hidden={!!change} onReady={setChange} />}
      {change && (
        <Review
          change={change}
          back={isComplete ? 'Cancel' : 'Back'}
          onBack={isComplete ? close : () => setChange(undefined)}
          onDone={(receipt) => {
            close();
            onDone(receipt);
          }}
        />
      )}
    </dialog>
  );
}

function titleOf({ party, target }: Proposal): string {
  if (!target) return `Grant a role to ${party?.name ?? 'somebody'}`;
  if (party) return describe({ action: 'add', party, target });
  return target.kind === 'Role'
    ? `Grant ${target.system} / ${target.name}`
    : `Add a member to ${target.name}`;
}
