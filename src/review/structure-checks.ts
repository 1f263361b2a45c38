import { canInspect } from '../auth/viewer.ts';
import { ancestryOf } from '../graph/traversal.ts';
import { addressText } from '../model/address.ts';
import type { Membership } from '../model/edge.ts';
import type { Group, Principal } from '../model/nodes.ts';
import { compareNodes, nodeKey } from '../model/order.ts';
import { ROLE_MAPPINGS } from '../model/origin.ts';
import { isExact } from '../model/rule.ts';
import { describeForFinding, findingNodeField, shortHash, type FindingSteps } from './finding.ts';
import { expectSync, type ReviewScope } from './review-scope.ts';

// The searches for findings about cycles, rules, mappings, names and links.

const MAX_NAMES_IN_MESSAGE = 10;

/**
 * Finds groups that contain each other. A viewer who may see everything about one group of a cycle
 * may see the other groups too, because that group is a member of each of them.
 */
export function* findCycles({ graph, groups }: ReviewScope): FindingSteps {
  const reported = new Set<Principal>();
  for (const group of groups) {
    yield;
    if (reported.has(group)) continue;
    const cycle = cycleThrough(group, expectSync(ancestryOf(graph, group)).memberships);
    if (cycle.length === 0) continue;
    for (const member of cycle) reported.add(member);
    const message =
      cycle.length === 1
        ? `The ${describeForFinding(group)} is a member of itself.`
        : `The groups ${listOfNames(cycle)} contain one another, so each has the roles of all.`;
    yield { key: nodeKey(group), message, group, principals: cycle };
  }
}

function cycleThrough(group: Group, memberships: readonly Membership[]): Principal[] {
  if (!memberships.some(({ to }) => to === group)) return [];
  const members = new Map<Principal, Principal[]>();
  for (const { from, to } of memberships) members.set(to, [...(members.get(to) ?? []), from]);
  const reached = new Set<Principal>([group]);
  for (const node of reached) for (const member of members.get(node) ?? []) reached.add(member);
  return [...reached].sort(compareNodes);
}

function listOfNames(nodes: readonly Principal[]): string {
  const names = nodes.slice(0, MAX_NAMES_IN_MESSAGE).map(({ name }) => JSON.stringify(name));
  if (nodes.length > names.length) names.push(`${nodes.length - names.length} more`);
  return `${names.slice(0, -1).join(', ')} and ${names.slice(-1).join('')}`;
}

export function* findRefusedRules({ graph, groups }: ReviewScope): FindingSteps {
  for (const group of groups) {
    for (const rule of group.rules ?? []) {
      if (isExact(rule)) continue;
      const listedMembersNote =
        graph.relationshipsTo(group).length > 0
          ? ' The members that the group lists still count.'
          : '';
      yield {
        key: `${nodeKey(group)}\0${shortHash(rule.url)}`,
        message: `The rule ${JSON.stringify(rule.url)} of the ${describeForFinding(group)} matches nobody. ${rule.refusal}${listedMembersNote}`,
        group,
      };
    }
  }
}

/**
 * Finds group names that a mapping pattern can split into a system and a role in two ways, and
 * groups that a mapping lists but that are missing or not unique.
 */
export function* findRefusedMappings({ graph, view, groups, roles }: ReviewScope): FindingSteps {
  for (const group of groups) {
    for (const reason of group.mappingProblems ?? []) {
      yield {
        key: `${nodeKey(group)}\0${shortHash(reason)}`,
        message: `The ${describeForFinding(group)} gets no role from an item of ${ROLE_MAPPINGS}, because ${reason}.`,
        group,
      };
    }
  }
  for (const role of roles) {
    for (const { from, detail } of graph.relationshipsTo(role)) {
      yield;
      if (!detail?.mapping || graph.resolveVertex(from)) continue;
      const count = graph.nodesAt([from]).length;
      const exactCause = count === 0 ? 'there is no such group' : `${count} groups have that name`;
      // The admin of a system may not be allowed to see those groups.
      const cause = view.viewer.canSeeEverything
        ? exactCause
        : 'that is not the name of exactly one group';
      yield {
        key: `${nodeKey(role)}\0${shortHash(from.key)}`,
        message: `${ROLE_MAPPINGS} lists ${JSON.stringify(addressText(from))} for the ${describeForFinding(role)}, but ${cause}, so that grants nothing.`,
        role,
      };
    }
  }
}

/**
 * Finds users or groups that share a name. Only principals that the viewer may see are counted, so
 * a finding never reveals a hidden principal with the same name.
 */
export function* findSharedNames({ visiblePrincipals }: ReviewScope): FindingSteps {
  for (const kind of ['user', 'group'] as const) {
    const sorted = visiblePrincipals[kind];
    let start = 0;
    for (const [index, last] of sorted.entries()) {
      yield;
      if (sorted[index + 1]?.nameKey === last.nameKey) continue;
      const principals = sorted.slice(start, index + 1);
      start = index + 1;
      if (principals.length === 1) continue;
      yield {
        key: `${last.nameKey}\0${kind}`,
        message: `${principals.length} ${kind}s are named ${JSON.stringify(last.name)}, so none of them can be looked up by name.`,
        principals,
        ...findingNodeField(principals[0] ?? last),
      };
    }
  }
}

export function* findAmbiguousLinks({ graph, view, visiblePrincipals }: ReviewScope): FindingSteps {
  for (const user of visiblePrincipals.user) {
    yield;
    if (user.kind !== 'user' || !user.origin || !canInspect(view.viewer, user)) continue;
    const problem = graph.resolver.linkProblem(user);
    if (problem === undefined) continue;
    yield {
      key: nodeKey(user),
      message: `The ${describeForFinding(user)} of the provider ${user.origin.source} is linked to nobody: ${problem}.`,
      user,
    };
  }
}
