import { knows } from '../../auth/sight.ts';
import { newEntry, type Entry } from '../../directory/entry.ts';
import { setTerms, termsOf } from '../../directory/layout/marks.ts';
import { memberLists } from '../../directory/layout/member-lists.ts';
import type { Dn } from '../../graph/dn.ts';
import type { Edge, Terms } from '../../graph/edge.ts';
import type { GraphReader } from '../../graph/graph-reader.ts';
import type { Group, Principal } from '../../graph/model.ts';
import { theOne, type NodeRef } from '../../graph/node-ref.ts';
import { edgeKey, sortByKey } from '../../graph/order.ts';
import { managed, managedRole, unseen, type Desk, type Plan } from '../desk.ts';
import { badInput, checkName, conflict } from '../input.ts';
import { addEntry, containerClass } from './entries.ts';
import {
  addMember,
  isEdgeEntry,
  listingsOf,
  memberCount,
  namesAny,
  removeMembers,
} from './members.ts';

export interface PrincipalRef {
  readonly kind: Principal['kind'];
  readonly ref: NodeRef;
}

export type AskedTerms = Pick<Terms, 'expiresAt' | 'reason'>;

export function grant(
  who: PrincipalRef,
  systemName: string,
  roleName: string,
  terms: AskedTerms,
): Plan<Edge> {
  return async (desk) => {
    const { layout } = desk.source;
    const { system, role, dn } = await managedRole(desk, systemName, roleName);
    const principal = await principalFor(desk, who, () => true);
    if (!role) {
      checkName('role', roleName);
      await addEntry(desk, dn, { objectClass: containerClass(dn, layout) });
    }
    const template = layout.templates[principal.kind === 'user' ? 'userInRole' : 'groupInRole'];
    await putEdgeEntry(desk, principal, dn, terms, (name) =>
      template.fill(name, role?.name ?? roleName, system.name),
    );
    return (after) => edgeBetween(after, principal, dn);
  };
}

export function revoke(who: PrincipalRef, systemName: string, roleName: string): Plan<Edge> {
  return async (desk) => {
    const { dn } = await managedRole(desk, systemName, roleName);
    return unlink(desk, await principalFor(desk, who, () => true), dn);
  };
}

export function join(who: PrincipalRef, groupRef: NodeRef, terms: AskedTerms): Plan<Edge> {
  return async (desk) => {
    const group = await managed(desk, 'group', groupRef);
    // Nesting a group shows who is in it, so belonging to it is not enough.
    const principal = await principalFor(desk, who, (one) => knows(desk.viewer, one));
    if (group.style === 'edgeEntries') {
      const { userInGroup, group: template } = desk.source.layout.templates;
      await putEdgeEntry(desk, principal, group.dn, terms, (name) =>
        template.match(group.dn) ? userInGroup.fill(name, group.name) : group.dn.child('cn', name),
      );
    } else await putListValue(desk, principal, group, terms);
    return (after) => edgeBetween(after, principal, group.dn);
  };
}

export function leave(who: PrincipalRef, groupRef: NodeRef): Plan<Edge> {
  return async (desk) => {
    const group = await managed(desk, 'group', groupRef);
    const isMember = async (one: Principal): Promise<boolean> =>
      (await edgeBetween(desk.graph, one, group.dn)) !== undefined;
    const principal = await principalFor(
      desk,
      who,
      async (one) => knows(desk.viewer, one) || isMember(one),
    );
    const subject = await unlink(desk, principal, group.dn);
    if (desk.staging.steps.length === 0 && (await isMember(principal))) {
      throw conflict(
        `${principal.name} is in ${group.name} by a rule or as their primary group, and no value lists them.`,
      );
    }
    return subject;
  };
}

export async function principalFor(
  desk: Desk,
  { kind, ref }: PrincipalRef,
  mayName: (principal: Principal) => boolean | Promise<boolean>,
): Promise<Principal> {
  const named: Principal[] = [];
  for (const one of await desk.graph.find(kind, ref)) if (await mayName(one)) named.push(one);
  const principal = theOne(named, kind, ref);
  if (!principal) throw unseen(desk, kind, ref);
  return principal;
}

async function unlink(desk: Desk, principal: Principal, target: Dn): ReturnType<Plan<Edge>> {
  const edge = await edgeBetween(desk.graph, principal, target);
  for (const entry of await listingsOf(desk, principal, target)) {
    await removeMembers(desk, entry, namesAny([principal]));
  }
  return () => edge;
}

/** Leaves the principal with an edge entry on exactly these terms, whatever was there before. */
async function putEdgeEntry(
  desk: Desk,
  principal: Principal,
  target: Dn,
  asked: AskedTerms,
  dnFor: (name: string) => Dn,
): Promise<void> {
  const now = Date.now();
  if (asked.expiresAt !== undefined && asked.expiresAt <= now)
    throw badInput('expiresAt must lie in the future.');
  const listings = await listingsOf(desk, principal, target);
  const isAsAsked = (entry: Entry): boolean => {
    const { expiresAt, reason } = termsOf(entry) ?? {};
    return expiresAt === asked.expiresAt && reason === (asked.reason ?? reason);
  };
  const isOwn = (entry: Entry): boolean =>
    isEdgeEntry(desk, entry) && memberCount(desk, entry) === 1;
  const stamped = { ...asked, grantedBy: desk.viewer.name, grantedAt: now };

  if (!listings.some((entry) => isAsAsked(entry) || isOwn(entry))) {
    // The member value decides, never the name, so a name that is taken is simply passed over.
    let dn = dnFor(principal.name);
    for (let n = 2; await desk.staging.at(dn); n++) dn = dnFor(`${principal.name} (${n})`);
    const [{ objectClass, attribute }] = memberLists(desk.source.layout);
    const marks = new Map<string, string[]>();
    for (const { attribute: name, values } of setTerms(newEntry(dn, {}), stamped)) {
      marks.set(name, [...(marks.get(name) ?? []), ...values]);
    }
    await addEntry(desk, dn, {
      objectClass,
      [attribute]: principal.dn.text,
      ...Object.fromEntries(marks),
    });
  }
  for (const entry of listings.filter((other) => !isAsAsked(other))) {
    // An entry that lists others too keeps its terms for them.
    const reason = asked.reason ?? termsOf(entry)?.reason;
    if (isOwn(entry)) await desk.staging.modify(entry.dn, setTerms(entry, { ...stamped, reason }));
    else await removeMembers(desk, entry, namesAny([principal]));
  }
}

async function putListValue(
  desk: Desk,
  principal: Principal,
  group: Group,
  terms: AskedTerms,
): Promise<void> {
  const { reader } = desk.source;
  if (terms.expiresAt !== undefined) {
    throw badInput(`${group.name} keeps its members in a list, which cannot store an expiry.`);
  }
  const edge = await edgeBetween(desk.graph, principal, group.dn);
  if (edge && edge.statement.detail?.rule === undefined) return;
  if ((await listingsOf(desk, principal, group.dn)).length > 0) return;

  const child = await desk.staging.at(group.dn.child('cn', 'members'));
  const entry =
    child && reader.isMembersChild(child) ? child : await desk.staging.existing(group.dn);
  const [list] = reader.listsOf(entry);
  if (!list) throw badInput(`${group.name} is dynamic: its rules decide who is in it.`);
  if (list.attribute === 'memberuid' && principal.kind === 'group') {
    throw badInput(`${group.name} lists usernames, so it cannot hold a group.`);
  }
  await addMember(desk, entry, list, principal);
}

/** A stored edge where there is one, and only otherwise one that a rule makes. */
async function edgeBetween(
  graph: GraphReader,
  principal: Principal,
  target: Dn,
): Promise<Edge | undefined> {
  const all = await Promise.all([graph.membershipsOf([principal]), graph.grantsOf([principal])]);
  const edges = sortByKey<Edge>(
    all.flat().filter(({ to }) => to.dn.equals(target)),
    edgeKey,
  );
  return edges.find(({ statement }) => statement.detail?.rule === undefined) ?? edges[0];
}
