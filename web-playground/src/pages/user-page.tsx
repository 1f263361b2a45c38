import type { ReactNode } from 'react';
import { EffectiveRoles } from '../access/effective-roles.tsx';
import { useGraph } from '../api/session.ts';
import { GrantRoleButton } from '../change/change-buttons.tsx';
import { UserDocument, type UserQuery } from '../generated/graphql.ts';
import { Mark } from '../ui/node-link.tsx';
import { mayOpen, nameOf, providerOf } from '../ui/nodes.ts';
import { Facts, Page, Section } from '../ui/page.tsx';
import { Loaded, NotFound, Notice } from '../ui/states.tsx';
import { ContainingGroups } from './containing-groups.tsx';

export function UserPage({ id }: { id: string }): ReactNode {
  const query = useGraph(UserDocument, { id });
  return (
    <Loaded query={query}>
      {({ user }) => (user ? <User user={user} /> : <NotFound what="user" />)}
    </Loaded>
  );
}

function User({ user }: { user: NonNullable<UserQuery['user']> }): ReactNode {
  const name = nameOf(user);
  const isKnown = mayOpen(user);
  return (
    <Page
      eyebrow="User"
      title={name}
      mark={<Mark kind="User" name={name} />}
      actions={<GrantRoleButton to={user} />}
    >
      <Facts
        facts={{
          Username: user.username,
          Email: user.email,
          Organization: user.organization?.name,
          Source: providerOf(user),
          Entry: user.dn && <code>{user.dn}</code>,
        }}
      />
      {!user.active && (
        <Notice tone="warn">
          This account is inactive, so it holds no roles. {user.inactiveReason}
        </Notice>
      )}
      <Section
        title="Effective roles"
        hint={!isKnown && 'Only those in the systems that you may see.'}
      >
        <EffectiveRoles principal={user} roles={user.effectiveRoles} empty="No roles." />
      </Section>
      {isKnown && <ContainingGroups principal={user} />}
    </Page>
  );
}
