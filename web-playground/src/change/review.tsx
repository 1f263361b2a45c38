import { useMutation, useQuery, useQueryClient } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { hasCode } from '../api/client.ts';
import { GRAPH_QUERIES, useSession } from '../api/session.ts';
import type { ChangeResultFragment } from '../generated/graphql.ts';
import { RoleChangeRow } from '../live/role-change-row.tsx';
import { onSubmit } from '../ui/form.ts';
import { formatCount, formatDateTime } from '../ui/format.ts';
import { Loading, Notice } from '../ui/states.tsx';
import { changeVerb, sendChange, type Change } from './change.ts';

interface Props {
  change: Change;
  backLabel: string;
  onBack: () => void;
  onDone: (confirmation: string) => void;
}

/** Shows who would gain and lose which roles. A change can be confirmed only after its dry run. */
export function ChangeReview({ change, backLabel: back, onBack, onDone }: Props): ReactNode {
  const { client } = useSession();
  const cache = useQueryClient();
  const preview = useQuery({
    queryKey: ['dry run', change],
    queryFn: () => sendChange(client, change, { dryRun: true }),
    gcTime: 0,
  });
  const write = useMutation({
    mutationFn: (reason?: string) => sendChange(client, { ...change, reason }, { dryRun: false }),
    onSuccess: (result) => onDone(confirmationText(result)),
    onSettled: () => void cache.invalidateQueries(GRAPH_QUERIES),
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
        {preview.isSuccess && <Impact result={preview.data} change={change} />}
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
          {changeVerb(change)}
        </button>
      </footer>
    </form>
  );
}

function Impact({ result, change }: { result: ChangeResultFragment; change: Change }): ReactNode {
  const { me } = useSession();
  if (!result.changed)
    return <Notice>This is already the case, so there is nothing to change.</Notice>;
  const { gainedCount, lostCount, changes } = result.impact;
  const unlisted = changes.totalCount - changes.nodes.length;
  const hidden = gainedCount + lostCount - changes.totalCount;
  return (
    <>
      <dl className="impact-counts">
        <div data-tone={gainedCount > 0 ? 'good' : undefined}>
          <dt>Roles gained</dt>
          <dd>{gainedCount.toLocaleString()}</dd>
        </div>
        <div data-tone={lostCount > 0 ? 'bad' : undefined}>
          <dt>Roles lost</dt>
          <dd>{lostCount.toLocaleString()}</dd>
        </div>
      </dl>
      {gainedCount + lostCount === 0 ? (
        <p className="muted">
          Nobody{!me.seesEverything && ' that you can see'} gains or loses a role. A role that is
          also held through another path does not count.
        </p>
      ) : (
        <ul className="role-changes" aria-label="Who gains, who loses" tabIndex={0}>
          {changes.nodes.map((roleChange, index) => (
            <RoleChangeRow key={index} roleChange={roleChange} isPreview />
          ))}
          {unlisted > 0 && <li className="muted">and {unlisted.toLocaleString()} more</li>}
          {hidden > 0 && (
            <li className="muted">
              {formatCount(hidden, 'change')} for members of a group that you may not see
            </li>
          )}
        </ul>
      )}
      {change.action === 'add' && (
        <p className="muted">
          {change.expiresAt
            ? `It ends ${formatDateTime(change.expiresAt)}.`
            : 'It lasts until it is removed.'}
        </p>
      )}
      {!me.seesEverything && (
        <Notice>
          This shows only the users and roles that you may see. The change may affect others too.
        </Notice>
      )}
    </>
  );
}

function confirmationText({ changed, impact }: ChangeResultFragment): string {
  if (!changed) return 'Nothing needed to change.';
  return `Done: ${formatCount(impact.gainedCount, 'role')} gained, ${impact.lostCount.toLocaleString()} lost.`;
}
