import { useId, type ReactNode } from 'react';

interface PageProps {
  title: string;
  /** Above the title: what kind of thing this is, or where it belongs. */
  eyebrow?: ReactNode;
  mark?: ReactNode;
  lead?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

export function Page({ title, eyebrow, mark, lead, actions, children }: PageProps): ReactNode {
  return (
    <div className="page">
      <title>{`${title} · authz-graph`}</title>
      <header className="page-header">
        {mark}
        <div className="stack">
          {eyebrow && <p className="eyebrow">{eyebrow}</p>}
          <h1>{title}</h1>
          {lead && <p className="lead">{lead}</p>}
        </div>
        {actions}
      </header>
      {children}
    </div>
  );
}

interface SectionProps {
  title: string;
  hint?: ReactNode;
  action?: ReactNode;
  children: ReactNode;
}

export function Section({ title, hint, action, children }: SectionProps): ReactNode {
  const id = useId();
  return (
    <section aria-labelledby={id} className="section">
      <header>
        <div className="stack">
          <h2 id={id}>{title}</h2>
          {hint && <small>{hint}</small>}
        </div>
        {action}
      </header>
      {children}
    </section>
  );
}

/** Terms and their values. One without a value is left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }): ReactNode {
  const known = Object.entries(facts).filter(([, value]) => Boolean(value));
  if (known.length === 0) return null;
  return (
    <dl className="facts">
      {known.map(([term, value]) => (
        <div key={term}>
          <dt>{term}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export type Tone = 'good' | 'warn' | 'bad';

export function Badge({ tone, children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return (
    <span className="badge" data-tone={tone}>
      {children}
    </span>
  );
}
