import type { Client } from '../api/client.ts';
import * as api from '../generated/graphql.ts';
import { nameOf, type Principal } from '../ui/nodes.ts';

/** Who gets or loses the link. Without an id, `name` is the exact name that was typed. */
export interface Party {
  kind: 'User' | 'Group';
  name: string;
  id?: string;
}

export type Target = { name: string; canExpire?: boolean } & (
  { kind: 'Role'; system: string } | { kind: 'Group'; id: string }
);

export interface Change {
  action: 'add' | 'remove';
  party: Party;
  target: Target;
  expiresAt?: string;
  reason?: string;
}

/** A change that the dialog may still have to complete. */
export type Proposal = Change | { action: 'add'; party?: Party; target?: Target };

export function partyOf(principal: Principal): Party {
  return { kind: principal.__typename, id: principal.id, name: nameOf(principal) };
}

export function targetOf(node: api.LinkFragment['to']): Target {
  return node.__typename === 'Role'
    ? { kind: 'Role', system: node.system.name, name: node.name }
    : { kind: 'Group', id: node.id, name: node.name };
}

const VERBS = { Role: { add: 'Grant', remove: 'Revoke' }, Group: { add: 'Add', remove: 'Remove' } };

export function verbOf({ action, target }: Change): string {
  return VERBS[target.kind][action];
}

/** `Grant Shop / Editor to alice`, `Remove Platform from Staff`. */
export function describe(change: Change): string {
  const { action, party, target } = change;
  const [what, where] =
    target.kind === 'Role'
      ? [`${target.system} / ${target.name}`, party.name]
      : [party.name, target.name];
  return `${verbOf(change)} ${what} ${action === 'add' ? 'to' : 'from'} ${where}`;
}

const ON_ROLE = {
  add: { User: api.GrantToUserDocument, Group: api.GrantToGroupDocument },
  remove: { User: api.RevokeFromUserDocument, Group: api.RevokeFromGroupDocument },
};
const ON_GROUP = {
  add: { User: api.AddUserDocument, Group: api.AddGroupDocument },
  remove: { User: api.RemoveUserDocument, Group: api.RemoveGroupDocument },
};

/** The preview and the write are the same mutation, so the one cannot drift from the other. */
export async function send(
  client: Client,
  { action, party, target, expiresAt, reason }: Change,
  { dryRun }: { dryRun: boolean },
): Promise<api.OutcomeFragment> {
  const byName = party.kind === 'User' ? { username: party.name } : { name: party.name };
  const common = { party: party.id ? { id: party.id } : byName, expiresAt, reason, dryRun };
  const { outcome } = await (target.kind === 'Role'
    ? client.request(ON_ROLE[action][party.kind], {
        ...common,
        system: target.system,
        role: target.name,
      })
    : client.request(ON_GROUP[action][party.kind], { ...common, group: { id: target.id } }));
  return outcome;
}
