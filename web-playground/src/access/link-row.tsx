import type { ReactNode } from 'react';
import { LinkButtons } from '../change/change-buttons.tsx';
import type { LinkFragment } from '../generated/graphql.ts';
import { NodeRow } from '../ui/node-link.tsx';
import { notesOn } from './link-notes.ts';

/** A grant or a membership in the list of its role or group. */
export function LinkRow({ link }: { link: LinkFragment }): ReactNode {
  return (
    <NodeRow node={link.from} detail={notesOn(link)}>
      <LinkButtons link={link} />
    </NodeRow>
  );
}
