import { useMutation, useQuery, useQueryClient } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { hasCode } from '../api/client.ts';
import { GRAPH, useSession } from '../api/session.ts';
import type { OutcomeFragment } from '../generated/graphql.ts';
import { ShiftRow } from '../live/shift-row.tsx';
import { onSubmit } from '../ui/form.ts';
import { counted, formatMoment } from '../ui/format.ts';
import { Loading, Notice } from '../ui/states.tsx';
import { send, verbOf, type Change } from './change.ts';

interface Props {
  change: Change;
  back: string;
  onBack: () => void;
  onDone: (receipt: string) => void;
}

/** Who would gain and lose what. The change can be confirmed only once its dry run has passed. */
export function Review({ change, back, onBack, onDone }: Props): ReactNode {
  const { client } = useSession();
  const cache = useQueryClient();
  const preview = useQuery({
    queryKey: ['dry run', change],
    queryFn: () => send(client, change, { dryRun: true }),
    gcTime: 0,
  });
  const write = useMutation({
    mutationFn: (reason?: string) => send(client, { ...change, reason }, { dryRun: false }),
    onSuccess: (outcome) => onDone(receiptFor(outcome)),
    onSettled: () => void cache.invalidateQueries(GRAPH),
  });
  const mayConfirm = preview.isSuccess && preview.data.changed && !write.isPending;

  return (
    <form
      onSubmit={onSubmit(
        (field) => mayConfirm && write.mutate(field('reason').trim() || undefined),
      )}
    >
      <div className="impact" data-first tabIndex={-1} aria-live="polite">
        {preview.isPending && <Loading />}
        {preview.error && <Notice tone="bad">{preview.error.message}</Notice>}
        {preview.isSuccess && <Impact outcome={preview.data} change={change} />}
      </div>
      {preview.data?.changed && (
        <label>
          <span>
            Reason <small>optional, for the audit log</small>
          </span>
          <input name="reason" autoComplete="off" />
        </label>
      )}
      {write.error && (
        <Notice tone="bad">
          {write.error.message}{' '}
          {hasCode(write.error, 'UNREACHABLE') &&
            'The change may have been made. Repeating it is harmless.'}
        </Notice>
      )}
      <footer>
        <button type="button" className="button" disabled={write.isPending} onClick={onBack}>
          {back}
        </button>
        <button
          className={`button ${change.action === 'add' ? 'primary' : 'danger'}`}
          aria-disabled={!mayConfirm}
        >
          {verbOf(change)}
        </button>
      </footer>
    </form>
  );
}

function Impact({ outcome, change }: { outcome: OutcomeFragment; change: Change }): ReactNode {
  const { me } = useSession();
  if (!outcome.changed) return <Notice>It is already so. There is nothing to change.</Notice>;
  const { gainedCount, lostCount, changes } = outcome.impact;
  const unlisted = changes.totalCount - changes.nodes.length;
  return (
    <>
      <dl className="tally">
        <div data-tone={gainedCount > 0 ? 'good' : undefined}>
          <dt>Roles gained</dt>
          <dd>{gainedCount.toLocaleString()}</dd>
        </div>
        <div data-tone={lostCount > 0 ? 'bad' : undefined}>
          <dt>Roles lost</dt>
          <dd>{lostCount.toLocaleString()}</dd>
        </div>
      </dl>
      {changes.totalCount === 0 ? (
        <p className="muted">
          Nobody{!me.seesEverything && ' that you can see'} gains or loses a role. One that is also
          held by another path does not count.
        </p>
      ) : (
        <ul className="shifts" aria-label="Who gains, who loses" tabIndex={0}>
          {changes.nodes.map((shift, at) => (
            <ShiftRow key={at} shift={shift} isPreview />
          ))}
          {unlisted > 0 && <li className="muted">and {unlisted.toLocaleString()} more</li>}
        </ul>
      )}
      {change.action === 'add' && (
        <p className="muted">
          {change.expiresAt
            ? `It ends ${formatMoment(change.expiresAt)}.`
            : 'It lasts until it is removed.'}
        </p>
      )}
      {!me.seesEverything && (
        <Notice>
          This shows only the users and roles that you may see. It may reach others too.
        </Notice>
      )}
    </>
  );
}

function receiptFor({ changed, impact }: OutcomeFragment): string {
  if (!changed) return 'It was already so.';
  return `Done: ${counted(impact.gainedCount, 'role')} gained, ${impact.lostCount.toLocaleString()} lost.`;
}
