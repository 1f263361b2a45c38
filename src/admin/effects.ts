import { seesHolding } from '../auth/sight.ts';
import {
  administersSystem,
  forbidden,
  globalAdminUntil,
  manages,
  type Policy,
  type Viewer,
} from '../auth/viewer.ts';
import type { Address } from '../graph/address.ts';
import type { Edge } from '../graph/edge.ts';
import { conflictsAmong } from '../graph/exclusion.ts';
import { touchedAddresses, type Fact } from '../graph/fact.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import { changesIn, shiftsBetween, type AccessChange, type Shift } from '../graph/impact.ts';
import { isActive, isPrincipal, type Principal, type Role, type User } from '../graph/model.ts';
import { byId } from '../graph/node-ref.ts';
import { lastPathEnd } from '../graph/paths.ts';
import { ancestryOf, grantedRoles, type EffectiveRole } from '../graph/traversal.ts';
import type { FactSource } from '../live/fact-source.ts';
import { LiveReader } from '../live/live-reader.ts';
import { conflict } from './input.ts';

/** The graph without a change and with it. */
export interface Rehearsal {
  readonly before: GraphReader;
  readonly after: GraphReader;
  readonly touched: readonly Address[];
}

interface Case extends Rehearsal {
  readonly viewer: Viewer;
  readonly policy: Policy;
}

export function rehearse(
  source: FactSource,
  facts: readonly { before: Fact; after: Fact }[],
): Rehearsal {
  const now = Date.now();
  const touched = facts.flatMap(({ before, after }) => [
    ...touchedAddresses(before, after),
    ...(after.node?.admins ?? []),
  ]);
  return {
    before: new LiveReader(
      source,
      facts.map(({ before }) => before),
      now,
    ),
    after: new LiveReader(
      source,
      facts.map(({ after }) => after),
      now,
    ),
    touched: [...new Map(touched.map((address) => [address.key, address])).values()],
  };
}

/**
 * Judges a change by what it does, whatever route it takes, and returns who gains and loses what.
 * It throws FORBIDDEN or CONFLICT, naming only what the caller may see.
 */
export async function judge(
  rehearsal: Rehearsal,
  viewer: Viewer,
  policy: Policy,
): Promise<AccessChange[]> {
  const { before, after, touched } = rehearsal;
  const trial = { ...rehearsal, viewer, policy };
  const principals = (await after.at(touched)).filter(isPrincipal);
  await Promise.all(principals.map((principal) => judgeNewEdges(trial, principal)));

  const changes: AccessChange[][] = [];
  for await (const shifts of shiftsBetween(before, after, [
    ...touched,
    ...(await newAdminGroup(trial)),
  ])) {
    if (!viewer.isGlobalAdmin) await Promise.all(shifts.map((shift) => judgeGains(trial, shift)));
    for (const shift of shifts) judgeSeparation(viewer, shift);
    changes.push(shifts.flatMap(changesIn));
  }
  return changes.flat();
}

/** An edge is the caller's doing even if they only gave a leftover link something to point at. */
async function judgeNewEdges({ before, after, viewer }: Case, principal: Principal): Promise<void> {
  const storedEdges = async (graph: GraphReader): Promise<Edge[]> => {
    const from = await graph.find(principal.kind, byId(principal.id));
    const all = await Promise.all([graph.membershipsOf(from), graph.grantsOf(from)]);
    return all.flat().filter(({ statement }) => statement.detail?.rule === undefined);
  };
  const [was, is] = await Promise.all([storedEdges(before), storedEdges(after)]);
  for (const { to } of is.filter((edge) => !was.some((other) => other.to.id === edge.to.id))) {
    if (!manages(viewer, to)) {
      throw forbidden(viewer, 'does not manage all the entries whose leftover links name that DN');
    }
    if (to.kind !== 'group' || principal.kind !== 'group') continue;
    if ((await ancestryOf(after, to)).principals.some(({ id }) => id === principal.id)) {
      throw conflict(`That would put ${JSON.stringify(principal.name)} inside itself.`);
    }
  }
}

/**
 * A gain is also a later end, and a path for a disabled account that someone may enable. Enabling
 * an account gains all that it holds, and so does renaming it: whoever has the name signs in as it.
 */
async function judgeGains(
  trial: Case,
  { before: { user: earlier }, after: { user } }: Shift,
): Promise<void> {
  if (!user) return;
  const { before, after, viewer, policy } = trial;
  const isEnabled = earlier && !isActive(earlier, before.now) && isActive(user, after.now);
  const was = earlier?.nameKey === user.nameKey && !isEnabled ? earlier : undefined;
  const [hadRoles, roles, hadBranches, branches, wasGlobalUntil, isGlobalUntil] = await Promise.all(
    [
      was ? grantedRoles(before, was) : [],
      grantedRoles(after, user),
      was ? before.administeredBy(was) : [],
      after.administeredBy(user),
      was ? globalAdminUntil(before, was, policy) : 0,
      globalAdminUntil(after, user, policy),
    ],
  );

  if (isGlobalUntil > wasGlobalUntil) {
    throw forbidden(
      viewer,
      `does not manage ${policy.topOrganization.text}, and so may not make anyone a global admin`,
    );
  }
  if (
    branches.some((node) => !manages(viewer, node) && !hadBranches.some(({ id }) => id === node.id))
  ) {
    throw forbidden(
      viewer,
      'may not make anyone the admin of a branch that they do not manage themselves',
    );
  }
  const end = (held?: EffectiveRole): number =>
    held ? lastPathEnd(held.ancestry, held.role, held.grants) : 0;
  const isSelf = user.id === viewer.user?.id;
  for (const held of roles) {
    const { role } = held;
    if (!(isSelf || role.isProtected) || administersSystem(viewer, role.systemNameKey)) continue;
    if (end(held) <= end(hadRoles.find((other) => other.role.id === role.id))) continue;
    const whom = isSelf ? 'themselves' : 'anyone';
    throw forbidden(
      viewer,
      seesHolding(viewer, { user, role })
        ? `does not manage ${role.systemDn.text}, and so may not give ${whom} its ${isSelf ? '' : 'protected '}role ${JSON.stringify(role.name)}`
        : 'may not give anyone a protected role of a system that they do not manage',
    );
  }
}

function judgeSeparation(viewer: Viewer, { user, before, after }: Shift): void {
  const had = (role: Role): boolean => before.roles.some(({ id }) => id === role.id);
  const pair = conflictsAmong(after.roles).find((roles) => !roles.every(had));
  if (pair) throw conflict(describeConflict(viewer, user, pair));
}

function describeConflict(viewer: Viewer, user: User, pair: readonly Role[]): string {
  const visible = pair.filter((role) => seesHolding(viewer, { user, role }));
  if (visible.length === 0) return 'That would give someone two roles that exclude each other.';
  const [first, second = 'a role of another system'] = visible.map(
    (role) => `${role.name} in ${role.systemName}`,
  );
  return `That would give ${user.name} both ${first ?? ''} and ${second}, which exclude each other.`;
}

/** A group also becomes the admin group when a namesake that made the setting ambiguous goes. */
async function newAdminGroup({ before, after, policy: { adminGroup } }: Case): Promise<Address[]> {
  if (!adminGroup) return [];
  const [was, is] = await Promise.all([
    before.find('group', adminGroup),
    after.find('group', adminGroup),
  ]);
  return was.length === is.length ? [] : is.map(({ dn }) => dn);
}
