import type { GraphQLSchema } from 'graphql';
import { builder } from './builder.ts';
import './access-change.ts';
import './decision.ts';
import './edge.ts';
import './finding.ts';
import './group.ts';
import './mutations/edges.ts';
import './mutations/groups.ts';
import './mutations/organizations.ts';
import './mutations/roles.ts';
import './mutations/systems.ts';
import './mutations/users.ts';
import './organization.ts';
import './posix.ts';
import './role.ts';
import './scalars.ts';
import './sign-in.ts';
import './snapshot.ts';
import './subject.ts';
import './system.ts';
import './user.ts';
import './viewer.ts';

builder.queryType({ description: 'Who holds which role, and why.' });
builder.mutationType({
  description: 'Changes, each within what the caller manages and judged by its effect.',
});
builder.subscriptionType({ description: 'Changes as they happen.' });

/** The root fields that need no credentials. */
export const PUBLIC_FIELDS: ReadonlySet<string> = new Set([
  'Query.signInOptions',
  'Mutation.login',
]);

export function buildSchema(): GraphQLSchema {
  return builder.toSchema();
}
