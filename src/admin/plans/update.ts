import type { Modification } from '../../directory/directory.ts';
import { valuesOf, type Entry } from '../../directory/entry.ts';
import { DEACTIVATION_ATTRIBUTES } from '../../directory/layout/deactivation.ts';
import type { Dn } from '../../graph/dn.ts';
import type { Group, NodeOf, Organization, Role, System, User } from '../../graph/model.ts';
import { attributeKey, foldName } from '../../graph/name.ts';
import { byDn, byName, type NodeRef } from '../../graph/node-ref.ts';
import {
  administeredRole,
  managed,
  managedOrganization,
  managedSystem,
  mustManageDn,
  refuseForeign,
  subjectAt,
  type Desk,
  type Plan,
} from '../desk.ts';
import {
  badInput,
  checkDescription,
  checkEmail,
  checkName,
  checkOptional,
  checkUsername,
  isAccountName,
  nameTaken,
} from '../input.ts';
import { setActive } from './activation.ts';
import { entryToChange, setDescription, setValues, valueChanges } from './entries.ts';
import { finishRelocation, orFormerly, relocate } from './relocate.ts';
import { ruleUrls, type RuleInput } from './rules.ts';

/** In every update, undefined leaves a thing as it is and null takes it away. */
interface Update {
  readonly name?: string;
  readonly description?: string | null;
}

export interface UserUpdate {
  readonly username?: string;
  readonly displayName?: string;
  readonly email?: string | null;
  readonly active?: boolean;
  readonly attributes?: readonly { readonly name: string; readonly values: readonly string[] }[];
}

export function updateUser(ref: NodeRef, update: UserUpdate): Plan<User> {
  return async (desk) => {
    const user = await orFormerly(desk, ref, (one) => managed(desk, 'user', one));
    await finishRelocation(desk, user.dn);
    const entry = await desk.staging.existing(user.dn);
    await desk.staging.modify(user.dn, [
      ...setValues(
        entry,
        'displayName',
        checkOptional('displayName', update.displayName, checkName),
      ),
      ...setValues(entry, 'mail', checkOptional('email', update.email, checkEmail)),
      ...(update.active === undefined ? [] : setActive(entry, update.active, desk.source.layout)),
      ...setAttributes(desk, entry, update.attributes ?? []),
    ]);
    const { username = user.name } = update;
    return subjectAt(
      'user',
      username === user.name ? user.dn : await renameUser(desk, user, entry, username),
    );
  };
}

export function updateGroup(
  ref: NodeRef,
  update: Update & { rules?: readonly RuleInput[] },
): Plan<Group> {
  return async (desk) => {
    const group = await orFormerly(desk, ref, (one) => managed(desk, 'group', one));
    await finishRelocation(desk, group.dn);
    const entry = await desk.staging.existing(group.dn);
    if (update.rules && group.style !== 'dynamic')
      throw badInput(`${group.name} is not a dynamic group.`);
    await desk.staging.modify(
      group.dn,
      setValues(entry, 'memberURL', update.rules && ruleUrls(desk, update.rules)),
    );
    if (update.name !== undefined) {
      await refuseTaken(desk, group, checkName('name', update.name));
      await renameAccount(desk, group, update.name);
    }
    const template = desk.source.layout.templates.group;
    return describe(desk, 'group', group, update, (name) =>
      template.match(group.dn) ? template.fill(name) : sibling(group.dn, name),
    );
  };
}

export function updateSystem(name: string, update: Update): Plan<System> {
  return async (desk) => {
    const { templates } = desk.source.layout;
    if (update.name !== undefined && !templates.role.pattern.isWithin(templates.system.pattern)) {
      throw badInput("A system's roles are kept outside its entry here, so it cannot be renamed.");
    }
    return describe(desk, 'system', await managedSystem(desk, name), update, (next) =>
      templates.system.fill(next),
    );
  };
}

export function updateRole(system: string, name: string, update: Update): Plan<Role> {
  return async (desk) => {
    const role = await administeredRole(desk, system, name);
    return describe(desk, 'role', role, update, (next) =>
      desk.source.layout.templates.role.fill(next, role.systemName),
    );
  };
}

export function updateOrganization(dn: Dn, update: Update): Plan<Organization> {
  return async (desk) => {
    const organization = await orFormerly(desk, byDn(dn), (_, now = dn) =>
      managedOrganization(desk, now),
    );
    return describe(desk, 'organization', organization, update, (name) =>
      sibling(organization.dn, name),
    );
  };
}

async function describe<K extends 'group' | 'system' | 'role' | 'organization'>(
  desk: Desk,
  kind: K,
  node: Group | System | Role | Organization,
  { name = node.name, description }: Update,
  dnFor: (name: string) => Dn,
): ReturnType<Plan<NodeOf<K>>> {
  if (name !== node.name) refuseForeign(node);
  if (!node.origin) await finishRelocation(desk, node.dn);
  checkOptional('description', description, checkDescription);
  if (!node.origin || description) {
    await desk.staging.modify(
      node.dn,
      setDescription(await entryToChange(desk, node), description),
    );
  }
  if (name === node.name) return subjectAt(kind, node.dn);
  const to = dnFor(checkName('name', name));
  // A new name is a new place, which takes the same right as creating the entry there.
  if (kind !== 'role')
    mustManageDn(desk, to, kind === 'organization' ? undefined : node.department);
  await relocate(desk, node, { to });
  return subjectAt(kind, to);
}

async function renameUser(desk: Desk, user: User, entry: Entry, name: string): Promise<Dn> {
  const { userId } = desk.source.layout;
  await refuseTaken(desk, user, checkUsername(name, desk.source.layout));
  const isInDn = foldName(user.dn.name) === user.nameKey;
  const to = isInDn ? sibling(user.dn, name) : user.dn;
  mustManageDn(desk, to, user.department);
  const isRenamedWithDn = isInDn && attributeKey(user.dn.rdn[0]?.type ?? '') === userId;
  const hasId = valuesOf(entry, userId).length > 0;
  const changes = hasId && !isRenamedWithDn ? valueChanges(userId, [user.name], [name]) : [];
  await relocate(desk, user, { to, username: { name, changes } });
  return to;
}

/** Active Directory would otherwise keep the old name taken. */
async function renameAccount({ source, staging }: Desk, group: Group, name: string): Promise<void> {
  if (source.layout.product !== 'active-directory' || !isAccountName(name)) return;
  const entry = await staging.existing(group.dn);
  if (valuesOf(entry, 'sAMAccountName').some((value) => foldName(value) === group.nameKey))
    await staging.modify(group.dn, setValues(entry, 'sAMAccountName', name));
}

async function refuseTaken({ graph }: Desk, node: User | Group, name: string): Promise<void> {
  if (name === node.name) return;
  const others = (await graph.find(node.kind, byName(name))).filter(({ id }) => id !== node.id);
  if (others.length > 0) throw nameTaken(name);
}

function sibling(dn: Dn, name: string): Dn {
  return dn.parent.child(dn.rdn[0]?.type ?? 'cn', name);
}

/** Only attributes that rules may test, less those that have a mutation and a check of their own. */
function setAttributes(
  desk: Desk,
  entry: Entry,
  attributes: NonNullable<UserUpdate['attributes']>,
): Modification[] {
  const { ruleAttributes, userId, adminAttribute, departmentAttribute } = desk.source.layout;
  const reserved = [
    'objectclass',
    'description',
    userId,
    adminAttribute,
    departmentAttribute,
    ...DEACTIVATION_ATTRIBUTES,
  ];
  const settable = ruleAttributes.filter((key) => !reserved.includes(key));
  return attributes.flatMap(({ name, values }, at) => {
    if (attributes.slice(0, at).some((other) => attributeKey(other.name) === attributeKey(name)))
      throw badInput(`${JSON.stringify(name)} is given twice.`);
    if (!settable.includes(attributeKey(name))) {
      throw badInput(
        `${JSON.stringify(name)} cannot be set here. These can: ${settable.join(', ')}.`,
      );
    }
    const distinct = new Map(values.map((value) => [foldName(value), checkName(name, value)]));
    return setValues(entry, name, [...distinct.values()]);
  });
}
