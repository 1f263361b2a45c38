import type { ReactNode } from 'react';
import { EdgeButtons } from '../change/change-buttons.tsx';
import { FindingsDocument, type FindingKind, type FindingsQuery } from '../generated/graphql.ts';
import { NodeIcon, NodeLink } from '../ui/node-link.tsx';
import { nodeLabel } from '../ui/nodes.ts';
import { Badge, Page, type Tone } from '../ui/page.tsx';
import { PagedList } from '../ui/paged-list.tsx';
import { href, useRoute } from '../ui/route.ts';
import { LimitedViewNotice } from './limited-view-notice.tsx';

const KINDS: Record<FindingKind, { label: string; tone?: Tone }> = {
  CONFLICT: { label: 'Conflict', tone: 'bad' },
  SHARED_NAME: { label: 'Shared name', tone: 'bad' },
  REFUSED_RULE: { label: 'Refused rule', tone: 'bad' },
  REFUSED_MAPPING: { label: 'Refused mapping', tone: 'bad' },
  AMBIGUOUS_LINK: { label: 'Ambiguous link', tone: 'warn' },
  DANGLING_MEMBER: { label: 'Dangling member', tone: 'warn' },
  UNREAD_MEMBER: { label: 'Unread member' },
  CYCLE: { label: 'Cycle', tone: 'warn' },
  INACTIVE_USER: { label: 'Inactive user', tone: 'warn' },
  EXPIRING_GRANT: { label: 'Expiring', tone: 'warn' },
  REDUNDANT_GRANT: { label: 'Redundant grant' },
  UNHELD_ROLE: { label: 'Unheld role' },
  DANGLING_ADMIN: { label: 'Dangling admin', tone: 'warn' },
};

export function FindingsPage(): ReactNode {
  const requestedKind = useRoute().parameters.get('kind') ?? '';
  const kind = Object.hasOwn(KINDS, requestedKind) ? (requestedKind as FindingKind) : undefined;
  return (
    <Page title="Findings" subtitle="What an admin should look at, the most serious first.">
      <LimitedViewNotice />
      <nav className="filters" aria-label="Kinds of finding">
        <a href={href(['findings'])} aria-current={!kind}>
          All
        </a>
        {Object.entries(KINDS).map(([key, { label }]) => (
          <a key={key} href={href(['findings'], { kind: key })} aria-current={key === kind}>
            {label}
          </a>
        ))}
      </nav>
      <PagedList
        document={FindingsDocument}
        variables={{ kind }}
        getConnection={(data) => data.findings}
        empty="Nothing to clean up here."
      >
        {(finding) => <Finding finding={finding} />}
      </PagedList>
    </Page>
  );
}

function Finding({ finding }: { finding: FindingsQuery['findings']['nodes'][number] }): ReactNode {
  const { kind, message, user, group, role, otherRole, principals, edge } = finding;
  const mentioned = [user, group, role, otherRole, ...principals, edge?.from, edge?.to];
  const subjects = new Map(mentioned.flatMap((node) => (node ? [[node.id, node]] : [])));
  return (
    <li className="row finding">
      <div>
        <Badge tone={KINDS[kind].tone}>{KINDS[kind].label}</Badge>
      </div>
      <div className="stack">
        <p>{message}</p>
        <ul className="subjects">
          {[...subjects.values()].map((node) => (
            <li key={node.id}>
              <NodeIcon kind={node.__typename} name={nodeLabel(node)} /> <NodeLink node={node} />
            </li>
          ))}
        </ul>
      </div>
      {edge && <EdgeButtons edge={edge} />}
    </li>
  );
}
