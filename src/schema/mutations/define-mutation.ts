import type { InputFieldMap, InputShapeFromFields } from '@pothos/core';
import type { ChangeOutcome } from '../../admin/administration.ts';
import type { Plan } from '../../admin/mutation-context.ts';
import type { Edge } from '../../model/edge.ts';
import type { Group, Organization, Role, System, User } from '../../model/nodes.ts';
import { AccessImpactType } from '../access-change.ts';
import { builder, type ObjectTypeRef } from '../builder.ts';
import { EdgeType, GroupType, OrganizationType, RoleType, SystemType, UserType } from '../refs.ts';

const ChangeResult = builder.interfaceRef<ChangeOutcome<unknown>>('ChangeResult').implement({
  description: 'The result of a change. For a dry run, the result that the change would have.',
  fields: (t) => ({
    changed: t.exposeBoolean('changed', {
      description:
        'Whether the directory was changed. False if the directory was already in the requested state. For a dry run, whether the directory would be changed.',
    }),
    impact: t.expose('impact', {
      description: 'The roles that users gain and lose through the change.',
      type: AccessImpactType,
    }),
    revision: t.exposeString('revision', {
      description:
        'A revision (a name for one state of the data) that includes the change. To read the change from any replica of the gateway, send the header `Authz-Consistency: at-least <revision>`.',
    }),
  }),
});

function defineResultType<T>(type: ObjectTypeRef<T>): ObjectTypeRef<ChangeOutcome<T>> {
  const field = type.name.toLowerCase();
  return builder.objectRef<ChangeOutcome<T>>(`${type.name}Result`).implement({
    description: `The result of a change, with the affected ${field}.`,
    interfaces: [ChangeResult as never],
    fields: (t) => ({
      [field]: t.field({
        description: `The ${field} after the change. A dry run shows the state that the change would produce. A deleted ${field} keeps its last values, but related lists such as members, groups and roles are empty.`,
        // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion -- Pothos cannot infer a field's type from a type parameter
        type: type as ObjectTypeRef<unknown>,
        nullable: true,
        resolve: ({ result }) => result,
      }),
    }),
  });
}

export const UserResult: ObjectTypeRef<ChangeOutcome<User>> = defineResultType(UserType);
export const GroupResult: ObjectTypeRef<ChangeOutcome<Group>> = defineResultType(GroupType);
export const SystemResult: ObjectTypeRef<ChangeOutcome<System>> = defineResultType(SystemType);
export const RoleResult: ObjectTypeRef<ChangeOutcome<Role>> = defineResultType(RoleType);
export const OrganizationResult: ObjectTypeRef<ChangeOutcome<Organization>> =
  defineResultType(OrganizationType);
export const EdgeResult: ObjectTypeRef<ChangeOutcome<Edge>> = defineResultType(EdgeType);

interface MutationDefinition<T, Args extends InputFieldMap> {
  readonly description: string;
  readonly type: ObjectTypeRef<ChangeOutcome<T>>;
  readonly args: Args;
  /** Whether the mutation only takes access away, so that it must not wait for other changes. */
  readonly isRevocation?: (args: InputShapeFromFields<Args>) => boolean;
  readonly plan: (args: InputShapeFromFields<Args> & { reason?: string }) => Plan<T>;
}

const commonArgs = builder.args((t) => ({
  dryRun: t.boolean({
    description:
      'If true, the gateway validates and authorizes the change and reports who would gain or lose roles, but writes nothing.',
    defaultValue: false,
  }),
  reason: t.string({
    description:
      'The reason for the change. The reason is written to the audit log, and is also stored with a new membership or grant if that has a directory entry of its own.',
  }),
}));

/** Converts `expiresAt` from a number to a Date, so that the audit log shows it as text. */
function toAuditInput(input: Record<string, unknown>): Record<string, unknown> {
  const { expiresAt } = input;
  return typeof expiresAt === 'number' ? { ...input, expiresAt: new Date(expiresAt) } : input;
}

/**
 * Defines a mutation that changes the directory. This is the only way for a resolver to write, so
 * every change is authorized and audited in the same way.
 */
export function defineMutation<T, Args extends InputFieldMap>(
  action: string,
  { description, type, args, plan, isRevocation }: MutationDefinition<T, Args>,
): void {
  builder.mutationField(action, (t) =>
    t.field({
      description,
      type,
      args: { ...(args as InputFieldMap), ...commonArgs },
      resolve: (_, { dryRun, reason: reasonArg, ...input }, context) => {
        const reason = reasonArg ?? undefined;
        const planArgs = { ...(input as InputShapeFromFields<Args>), reason };
        // The plan parses the arguments inside `context.change`, so invalid input is audited too.
        return context.change({
          action,
          input: toAuditInput(input),
          reason,
          dryRun: dryRun ?? false,
          isRevocation: isRevocation?.(planArgs),
          plan: (mutation) => plan(planArgs)(mutation),
        });
      },
    }),
  );
}
