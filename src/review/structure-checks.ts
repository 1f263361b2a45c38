import { createHash } from 'node:crypto';
import { managesDn, oversees } from '../auth/viewer.ts';
import { PLACEHOLDER } from '../directory/layout/member-lists.ts';
import { addressText, type Address } from '../graph/address.ts';
import { Dn } from '../graph/dn.ts';
import { hasExpired, type Membership } from '../graph/edge.ts';
import { isPrincipal, type Group, type Principal } from '../graph/model.ts';
import { compareNodes, nodeKey } from '../graph/order.ts';
import { isExact } from '../graph/rule.ts';
import { ancestryOf } from '../graph/traversal.ts';
import { about, mention, type Steps } from './finding.ts';
import { atOnce, type Survey } from './survey.ts';

// Findings about how the entries fit together.

const NAMES_IN_A_MESSAGE = 10;

export function* danglingMembers(survey: Survey): Steps {
  const { graph, groups, roles } = survey;
  for (const target of [...groups, ...roles]) {
    const reported = new Set([PLACEHOLDER]);
    for (const link of graph.linksTo(target)) {
      yield;
      if (isPrincipal(graph.occupant(link.from)) || hasExpired(link, graph.now)) continue;
      const value = addressText(link.from);
      if (reported.has(value)) continue;
      // A provider's user whose account there is inactive is known, though it leads nowhere.
      if (graph.at([link.from]).some(({ origin }) => origin)) continue;
      // This throws where the members are only missing because their provider cannot be read.
      if (reported.size === 1) graph.edgesTo([target]);
      reported.add(value);
      const verb = target.kind === 'role' ? 'is granted to' : 'lists';
      yield {
        key: `${nodeKey(target)}\0${digest(value)}`,
        message: `The ${mention(target)} ${verb} ${shownValue(survey, link.from)}, which is not one user or group.`,
        ...about(target),
      };
    }
  }
}

/** Outside the viewer's branches a member shows its name alone, and another entry not even that. */
function shownValue({ graph, view: { viewer } }: Survey, address: Address): string {
  const text = addressText(address);
  const dn = Dn.tryParse(text);
  if (viewer.seesAll || (dn && managesDn(viewer, dn))) return JSON.stringify(text);
  if (dn) return graph.at([dn]).length > 0 ? 'an entry' : JSON.stringify(dn.name);
  return text.includes('=') ? 'a malformed DN' : JSON.stringify(text);
}

/** Whoever oversees one group of a cycle may see the others, since they all contain it. */
export function* cycles({ graph, groups }: Survey): Steps {
  const reported = new Set<Principal>();
  for (const group of groups) {
    yield;
    if (reported.has(group)) continue;
    const cycle = groupsLeadingTo(group, atOnce(ancestryOf(graph, group)).memberships);
    if (cycle.length === 0) continue;
    for (const member of cycle) reported.add(member);
    const message =
      cycle.length === 1
        ? `The ${mention(group)} is a member of itself.`
        : `The groups ${listOfNames(cycle)} contain one another, so each has the roles of all.`;
    yield { key: nodeKey(group), message, group, principals: cycle };
  }
}

function groupsLeadingTo(group: Group, memberships: readonly Membership[]): Principal[] {
  if (!memberships.some(({ to }) => to === group)) return [];
  const members = new Map<Principal, Principal[]>();
  for (const { from, to } of memberships) members.set(to, [...(members.get(to) ?? []), from]);
  const reached = new Set<Principal>([group]);
  for (const node of reached) for (const member of members.get(node) ?? []) reached.add(member);
  return [...reached].sort(compareNodes);
}

function listOfNames(nodes: readonly Principal[]): string {
  const names = nodes.slice(0, NAMES_IN_A_MESSAGE).map(({ name }) => JSON.stringify(name));
  if (nodes.length > names.length) names.push(`${nodes.length - names.length} more`);
  return `${names.slice(0, -1).join(', ')} and ${names.slice(-1).join('')}`;
}

export function* refusedRules({ groups }: Survey): Steps {
  for (const group of groups) {
    for (const rule of group.rules ?? []) {
      if (isExact(rule)) continue;
      yield {
        key: `${nodeKey(group)}\0${digest(rule.url)}`,
        message: `The rule ${JSON.stringify(rule.url)} of the ${mention(group)} matches nobody. ${rule.refusal}`,
        group,
      };
    }
  }
}

/** Only the bearers that the viewer can find count, so a hidden twin stays hidden. */
export function* sharedNames({ found }: Survey): Steps {
  for (const kind of ['user', 'group'] as const) {
    const sorted = found(kind);
    let start = 0;
    for (const [at, last] of sorted.entries()) {
      yield;
      if (sorted[at + 1]?.nameKey === last.nameKey) continue;
      const principals = sorted.slice(start, at + 1);
      start = at + 1;
      if (principals.length === 1) continue;
      yield {
        key: `${last.nameKey}\0${kind}`,
        message: `${principals.length} ${kind}s are named ${JSON.stringify(last.name)}, so none of them can be asked for by name.`,
        principals,
        ...about(principals[0] ?? last),
      };
    }
  }
}

export function* ambiguousLinks({ graph, view, found }: Survey): Steps {
  for (const user of found('user')) {
    yield;
    if (user.kind !== 'user' || !user.origin || !oversees(view.viewer, user)) continue;
    const problem = graph.occupancy.linkProblem(user);
    if (problem === undefined) continue;
    yield {
      key: nodeKey(user),
      message: `The ${mention(user)} of the provider ${user.origin.source} is linked to nobody: ${problem}.`,
      user,
    };
  }
}

/** Tells values apart in a key without showing them. */
function digest(value: string): string {
  return createHash('sha256').update(value).digest('base64url').slice(0, 12);
}
