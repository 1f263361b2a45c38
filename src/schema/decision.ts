import { mapAll, andThen, type Awaitable } from '../graph/awaitable.ts';
import type { Decision } from '../graph/decision.ts';
import { builder } from './builder.ts';
import type { Context } from './context.ts';
import { AccessPathType } from './effective-role.ts';
import { userRef, UserRefInput, type UserInput } from './refs.ts';

interface Question {
  user: UserInput;
  system: string;
  role: string;
}

const DecisionReason = builder.enumType('DecisionReason', {
  description: 'Why a check came out as it did.',
  values: {
    GRANTED: { description: 'The user holds the role.' },
    NO_GRANT: { description: 'No path leads from the user to the role.' },
    UNKNOWN_USER: { description: 'There is no such user.' },
    UNKNOWN_SYSTEM: { description: 'There is no such system.' },
    UNKNOWN_ROLE: { description: 'The system has no such role.' },
    USER_INACTIVE: { description: 'The account is disabled, locked or expired.' },
  },
});

const DecisionType = builder.objectRef<Decision>('Decision').implement({
  description: 'The answer to a check.',
  fields: (t) => ({
    allowed: t.boolean({
      description: 'Whether the user holds the role.',
      resolve: ({ reason }) => reason === 'GRANTED',
    }),
    reason: t.field({
      description: 'Why, or why not.',
      type: DecisionReason,
      resolve: ({ reason }) => reason,
    }),
    path: t.field({
      description: 'A shortest path that the caller may see. Null for a denial.',
      type: AccessPathType,
      nullable: true,
      resolve: ({ held }, _, { view }) => held && andThen(view.pathsOf(held, 1), ([path]) => path),
    }),
  }),
});

const CheckInput = builder.inputRef<Question>('CheckInput').implement({
  description: 'Whether a user holds a role.',
  fields: (t) => ({
    user: t.field({ description: 'The user.', type: UserRefInput, required: true }),
    system: t.string({ description: "The system's name.", required: true }),
    role: t.string({ description: "The role's name.", required: true }),
  }),
});

function check({ user, system, role }: Question, context: Context): Awaitable<Decision> {
  context.spend(1);
  return context.view.check(userRef(user), system, role);
}

builder.queryFields((t) => ({
  check: t.field({
    description:
      'Whether a user holds a role. A check that the caller may not ask is FORBIDDEN, never a denial.',
    type: DecisionType,
    args: {
      user: t.arg({ description: 'The user.', type: UserRefInput, required: true }),
      system: t.arg.string({ description: "The system's name.", required: true }),
      role: t.arg.string({ description: "The role's name.", required: true }),
    },
    resolve: (_, question, context) => check(question, context),
  }),
  checks: t.field({
    description: 'Up to 10,000 checks, answered in order. If one cannot be answered, none is.',
    type: [DecisionType],
    args: { items: t.arg({ description: 'The checks.', type: [CheckInput], required: true }) },
    resolve: (_, { items }, context) => mapAll(items, (question) => check(question, context)),
  }),
}));
