import { seesHolding } from '../auth/sight.ts';
import {
  administersSystem,
  findTrusted,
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
import {
  isActive,
  isPrincipal,
  type GraphNode,
  type Principal,
  type Role,
  type User,
} from '../graph/model.ts';
import { byId, byName } from '../graph/node-ref.ts';
import { lastPathEnd } from '../graph/paths.ts';
import { ancestryOf, grantedRoles, type EffectiveRole } from '../graph/traversal.ts';
import type { FactSource } from '../live/fact-source.ts';
import { LiveReader } from '../live/live-reader.ts';
import { conflict, nameTaken } from './input.ts';

/** The graph without a change and with it. */
export interface Rehearsal {
  readonly before: GraphReader;
  readonly after: GraphReader;
  readonly touched: readonly Address[];
}

export interface Verdict {
  readonly changes: readonly AccessChange[];
  /** Each case of a touched user who already held two roles that exclude each other. */
  readonly conflicts: ReadonlySet<string>;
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
 * Judges a change by what it does, whatever route it takes. It throws FORBIDDEN or CONFLICT, naming
 * only what the caller may see. `earlier` is its verdict on the same change before that was made.
 */
export async function judge(
  rehearsal: Rehearsal,
  viewer: Viewer,
  policy: Policy,
  earlier?: Verdict,
): Promise<Verdict> {
  const { before, after, touched } = rehearsal;
  const trial = { ...rehearsal, viewer, policy };
  const principals = (await after.at(touched)).filter(isPrincipal).filter(({ origin }) => !origin);
  await Promise.all(
    principals.flatMap((one) => [judgeName(trial, one), judgeNewEdges(trial, one)]),
  );

  const changes: AccessChange[][] = [];
  const conflicts = new Set<string>();
  for await (const shifts of shiftsBetween(before, after, [
    ...touched,
    ...(await newAdminGroup(trial)),
  ])) {
    if (!viewer.isGlobalAdmin) await Promise.all(shifts.map((shift) => judgeGains(trial, shift)));
    for (const key of shifts.flatMap((shift) => judgeSeparation(viewer, shift, earlier)))
      conflicts.add(key);
    changes.push(shifts.flatMap(changesIn));
  }
  return { changes: changes.flat(), conflicts };
}

/** Two replicas may each find a name free, and give it to entries in different branches. */
async function judgeName({ before, after }: Case, { kind, name }: Principal): Promise<void> {
  const [was, is] = await Promise.all([
    findTrusted(before, kind, byName(name)),
    findTrusted(after, kind, byName(name)),
  ]);
  if (is.length > Math.max(1, was.length)) throw nameTaken(name);
}

/** An edge is the caller's doing even if they only gave a leftover link something to point at. */
async function judgeNewEdges({ before, after, viewer }: Case, principal: Principal): Promise<void> {
  const storedEdges = async (graph: GraphReader): Promise<Edge[]> => {
    const from = await graph.find(principal.kind, byId(principal.id));
    const all = await Promise.all([graph.membershipsOf(from), graph.grantsOf(from)]);
    // No link states the edge of a rule, or of the primary group that a server gives a new account.
    return all
      .flat()
      .filter(
        ({ statement: { detail, entryId } }) =>
          detail?.rule === undefined && (principal.kind === 'group' || entryId !== principal.id),
      );
  };
  const [was, is] = await Promise.all([storedEdges(before), storedEdges(after)]);
  for (const { to, twin } of is.filter((edge) => !was.some((other) => isSame(other.to, edge.to)))) {
    if (!manages(viewer, to)) {
      throw forbidden(
        viewer,
        twin
          ? "does not manage all the groups and roles of the provider's account that this would link"
          : 'does not manage all the entries whose leftover links name that DN',
      );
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
    if (end(held) <= end(hadRoles.find((other) => isSame(other.role, role)))) continue;
    const whom = isSelf ? 'themselves' : 'anyone';
    throw forbidden(
      viewer,
      seesHolding(viewer, { user, role })
        ? `does not manage ${role.systemDn.text}, and so may not give ${whom} its ${isSelf ? '' : 'protected '}role ${JSON.stringify(role.name)}`
        : 'may not give anyone a protected role of a system that they do not manage',
    );
  }
}

/**
 * Returns the keys of the conflicts that were there before, which block nothing. Once the change is
 * made only those of the earlier verdict were: two racing paths to a role must not excuse each other.
 */
function judgeSeparation(
  viewer: Viewer,
  { user, before, after }: Shift,
  earlier?: Verdict,
): string[] {
  const had = (role: Role): boolean => before.roles.some((other) => isSame(other, role));
  return conflictsAmong(after.roles).map((pair) => {
    const key = [user, ...pair]
      .map(({ dn }) => dn.key)
      .sort()
      .join('\0');
    if (earlier ? earlier.conflicts.has(key) : pair.every(had)) return key;
    throw conflict(describeConflict(viewer, user, pair));
  });
}

/** An entry that takes the place of a provider's role is the same role under another id. */
function isSame(a: GraphNode, b: GraphNode): boolean {
  return a.id === b.id || a.dn.equals(b.dn);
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
    findTrusted(before, 'group', adminGroup),
    findTrusted(after, 'group', adminGroup),
  ]);
  return was.length === is.length ? [] : is.map(({ dn }) => dn);
}
