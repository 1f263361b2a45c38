import type { UseQueryResult } from '@tanstack/react-query';
import { CircleAlert, CircleDashed, Info, LockKeyhole } from 'lucide-react';
import type { ReactNode } from 'react';
import { hasCode } from '../api/client.ts';
import { Page, type Tone } from './page.tsx';

interface LoadedProps<Data> {
  query: UseQueryResult<Data>;
  children: (data: Data) => ReactNode;
}

/** A query's data, or why there is none. */
export function Loaded<Data>({ query, children }: LoadedProps<Data>): ReactNode {
  const { data, error } = query;
  // While the gateway is out of reach the last answer stays, under a banner that says so.
  if (data !== undefined && (!error || hasCode(error, 'UNREACHABLE'))) return children(data);
  if (!error) return <Loading />;
  if (hasCode(error, 'FORBIDDEN')) return <Forbidden>{error.message}</Forbidden>;
  return (
    <div className="state" role="alert" data-tone="bad">
      <CircleAlert />
      <strong>This could not be loaded</strong>
      <p>{error.message}</p>
      <button className="button" onClick={() => void query.refetch()}>
        Try again
      </button>
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

export function Empty({ children }: { children: ReactNode }): ReactNode {
  return (
    <div className="state">
      <CircleDashed />
      <p>{children}</p>
    </div>
  );
}

export function Forbidden({ children }: { children: ReactNode }): ReactNode {
  return (
    <div className="state">
      <LockKeyhole />
      <strong>Not yours to see</strong>
      <p>{children}</p>
    </div>
  );
}

/** The gateway answers alike for what is absent and what is hidden, so this cannot tell which. */
export function NotFound({ what }: { what: string }): ReactNode {
  return (
    <Page title="Not found">
      <div className="card">
        <Empty>
          There is no such {what}, or you may not see it. <a href="#/">Go to the overview</a>
        </Empty>
      </div>
    </Page>
  );
}

export function Notice({ tone, children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return (
    <div className="notice" data-tone={tone} role={tone ? 'alert' : undefined}>
      {tone ? <CircleAlert /> : <Info />}
      <p>{children}</p>
    </div>
  );
}
