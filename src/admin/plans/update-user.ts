import type { Modification } from '../../directory/directory.ts';
import { valuesOf, type Entry } from '../../directory/entry.ts';
import { deactivationAttributes } from '../../directory/layout/deactivation.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { attributeKey, foldName } from '../../ldap-syntax/name.ts';
import type { NodeRef } from '../../model/node-ref.ts';
import type { User } from '../../model/nodes.ts';
import { badInputError, checkEmail, checkName, checkOptional, checkUsername } from '../input.ts';
import {
  assertManagesDn,
  requireManagedPrincipal,
  resultAt,
  type MutationContext,
  type Plan,
} from '../mutation-context.ts';
import { checkNothingLeft } from '../race-checks.ts';
import { assertEnabled, setActive } from './activation.ts';
import { setValues, valueChanges } from './entries.ts';
import {
  assertNameIsFree,
  findByCurrentOrFormerName,
  finishRelocation,
  relocate,
  siblingDn,
} from './relocate.ts';

/** An undefined field is left unchanged, and a null field is removed. */
interface UserUpdate {
  readonly username?: string;
  readonly displayName?: string;
  readonly email?: string | null;
  readonly active?: boolean;
  readonly attributes?: readonly { readonly name: string; readonly values: readonly string[] }[];
}

export function updateUser(ref: NodeRef, update: UserUpdate): Plan<User> {
  return async (mutation) => {
    const user = await findByCurrentOrFormerName(mutation, ref, (candidate) =>
      requireManagedPrincipal(mutation, 'user', candidate),
    );
    await finishRelocation(mutation, user.dn);
    const entry = await mutation.staging.existingEntry(user.dn);
    await mutation.staging.modify(user.dn, [
      ...setValues(
        entry,
        'displayName',
        checkOptional('displayName', update.displayName, checkName),
      ),
      ...setValues(entry, 'mail', checkOptional('email', update.email, checkEmail)),
      ...(update.active === undefined
        ? []
        : setActive(entry, update.active, mutation.source.layout)),
      ...setAttributes(mutation, entry, update.attributes ?? []),
    ]);
    const { username = user.name } = update;
    const dn = username === user.name ? user.dn : await renameUser(mutation, user, entry, username);
    if (update.active !== undefined) await checkActive(mutation, user, dn, update.active);
    return resultAt('user', dn);
  };
}

/**
 * Checks the state of the account in the plan, because the other changes may make it inactive.
 * Checks it again after the writes, because the server may compute an attribute that disables it.
 */
async function checkActive(
  mutation: MutationContext,
  user: User,
  dn: Dn,
  active: boolean,
): Promise<void> {
  const { layout } = mutation.source;
  if (active) assertEnabled(await mutation.staging.existingEntry(dn), layout);
  checkNothingLeft(mutation, async ({ staging, source }) => {
    for (const entry of await staging.find(source.searches.byId([user.id]))) {
      if (active) assertEnabled(entry, layout);
      else await staging.modify(entry.dn, setActive(entry, false, layout));
    }
  });
}

async function renameUser(
  mutation: MutationContext,
  user: User,
  entry: Entry,
  name: string,
): Promise<Dn> {
  const { userId } = mutation.source.layout;
  await assertNameIsFree(mutation, user, checkUsername(name, mutation.source.layout));
  const isInDn = foldName(user.dn.name) === user.nameKey;
  const to = isInDn ? siblingDn(user.dn, name) : user.dn;
  assertManagesDn(mutation, to, user.department);
  const isRenamedWithDn = isInDn && attributeKey(user.dn.rdn[0]?.type ?? '') === userId;
  const hasUsernameAttribute = valuesOf(entry, userId).length > 0;
  const changes =
    hasUsernameAttribute && !isRenamedWithDn ? valueChanges(userId, [user.name], [name]) : [];
  const isUid = userId === 'uid' || (isInDn && user.dn.key.startsWith('uid='));
  await relocate(mutation, user, { to, username: { name, changes, isUid } });
  return to;
}

/**
 * Sets attributes that the rules of dynamic groups may use in their filters. An attribute that has
 * its own mutation and permission check, such as the department, cannot be set here.
 */
function setAttributes(
  mutation: MutationContext,
  entry: Entry,
  attributes: NonNullable<UserUpdate['attributes']>,
): Modification[] {
  const { ruleAttributes, userId, adminAttribute, departmentAttribute } = mutation.source.layout;
  const reserved = [
    'objectclass',
    'description',
    'uid',
    userId,
    mutation.source.layout.userGroupsAttribute,
    mutation.source.layout.readsPrimaryGroups && 'gidnumber',
    adminAttribute,
    departmentAttribute,
    ...deactivationAttributes(mutation.source.layout),
  ];
  const settable = ruleAttributes.filter((key) => !reserved.includes(key));
  return attributes.flatMap(({ name, values }, index) => {
    if (attributes.slice(0, index).some((other) => attributeKey(other.name) === attributeKey(name)))
      throw badInputError(`${JSON.stringify(name)} is given twice.`);
    if (!settable.includes(attributeKey(name))) {
      throw badInputError(
        `${JSON.stringify(name)} cannot be set here. These can: ${settable.join(', ')}.`,
      );
    }
    const distinct = new Map(values.map((value) => [foldName(value), checkName(name, value)]));
    return setValues(entry, name, [...distinct.values()]);
  });
}
