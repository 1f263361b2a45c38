import { Check } from 'lucide-react';
import { createContext, useEffect, useState, type ReactNode } from 'react';
import { ChangeDialog } from './change-dialog.tsx';
import type { Proposal } from './change.ts';

const RECEIPT_TIME = 8000;

export const ProposeContext = createContext<(proposal: Proposal) => void>(() => undefined);

/** Holds the one dialog above the pages, since a live update may remove the row that opened it. */
export function ChangeProvider({ children }: { children: ReactNode }): ReactNode {
  const [proposal, setProposal] = useState<Proposal>();
  const [receipt, setReceipt] = useState<{ text: string }>();

  useEffect(() => {
    const timer = setTimeout(() => setReceipt(undefined), RECEIPT_TIME);
    return () => clearTimeout(timer);
  }, [receipt]);

  return (
    <ProposeContext value={setProposal}>
      {children}
      {proposal && (
        <ChangeDialog
          proposal={proposal}
          onDone={(text) => setReceipt({ text })}
          onClose={() => setProposal(undefined)}
        />
      )}
      <div role="status">
        {receipt && (
          <p className="receipt">
            <Check /> {receipt.text}
          </p>
        )}
      </div>
    </ProposeContext>
  );
}
