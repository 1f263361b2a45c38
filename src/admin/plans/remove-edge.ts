import { GatewayError } from '../../common/errors.ts';
import { sortByKey } from '../../common/sorting.ts';
import type { GraphReader } from '../../graph/graph-reader.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import type { Edge } from '../../model/edge.ts';
import { byId } from '../../model/node-ref.ts';
import type { Principal } from '../../model/nodes.ts';
import { edgeKey } from '../../model/order.ts';
import { conflictError } from '../input.ts';
import { withLinkedAccounts } from '../linked-accounts.ts';
import { mappedGrantError, type MutationContext, type Plan } from '../mutation-context.ts';
import { findOtherNames } from '../other-names.ts';
import { stageAndCheck, waitForRewrittenReferences } from '../race-checks.ts';
import { findEntriesListing, matchesPrincipals, readMemberDns, removeMembers } from './members.ts';

/**
 * Removes every member value that makes the principal a member or grantee of `target`. If an edge
 * remains that no member value stores, the change ends with an error. A success would make the
 * caller think that the edge is gone.
 */
export async function removeEdge(
  mutation: MutationContext,
  principal: Principal,
  target: Dn,
): ReturnType<Plan<Edge>> {
  const { graph, staging, source } = mutation;
  const edge = await edgeBetween(graph, principal, target);
  await stageAndCheck(mutation, principal, async (context, current) => {
    const names = [
      ...(await withLinkedAccounts(context.graph, current)),
      ...(await findOtherNames(context, current)),
    ];
    const entries = await findEntriesListing(context, names, target);
    for (const entry of entries) await removeMembers(context, entry, matchesPrincipals(names));
    if (entries.length === 0)
      waitForRewrittenReferences(context, current, (later) => readMemberDns(later, target));
  });

  const removesValues = staging.steps.length > 0;
  const reportRemaining = ([remaining]: readonly Edge[]): void => {
    staging.incomplete = remaining && cannotRemoveEdgeError(remaining, removesValues);
  };
  // The server may compute an attribute such as memberOf from the values that are removed. Only a
  // read after the writes can tell.
  const mayFollowValues = ({ declaration: { detail } }: Edge): boolean =>
    removesValues &&
    detail?.attribute !== undefined &&
    detail.attribute === source.layout.userGroupsAttribute;
  const unstored = (await edgesBetween(graph, principal, target)).filter((one) => !isStored(one));
  reportRemaining(unstored.filter((one) => !mayFollowValues(one)));
  if (unstored.length > 0) {
    staging.check(async () => {
      const current = mutation.readAgain().graph;
      const [now = principal] = await current.find(principal.kind, byId(principal.id));
      reportRemaining((await edgesBetween(current, now, target)).filter((one) => !isStored(one)));
    });
  }
  return () => edge;
}

/** The principal's edge to `target`. If there are several, a stored edge is preferred. */
export async function edgeBetween(
  graph: GraphReader,
  principal: Principal,
  target: Dn,
): Promise<Edge | undefined> {
  const edges = await edgesBetween(graph, principal, target);
  return edges.find(isStored) ?? edges[0];
}

async function edgesBetween(graph: GraphReader, principal: Principal, target: Dn): Promise<Edge[]> {
  // A search for memberships reads each of the principal's groups, however large they are.
  const isGroup = (await graph.nodesAt([target])).some(({ kind }) => kind === 'group');
  const edges: readonly Edge[] = await (isGroup
    ? graph.membershipsOf([principal])
    : graph.grantsOf([principal]));
  return sortByKey(
    edges.filter(({ to }) => to.dn.equals(target)),
    edgeKey,
  );
}

/** False if the edge comes from a rule, a provider, a mapping or the member's own entry. */
export function isStored({ from, declaration: { detail, entryId }, to }: Edge): boolean {
  const isFromOwnEntry = entryId === from.id && from.id !== to.id;
  return !detail?.rule && !detail?.source && !detail?.mapping && !isFromOwnEntry;
}

function cannotRemoveEdgeError(edge: Edge, removesValues: boolean): GatewayError {
  const { code, message } = explainRemainingEdge(edge);
  const noun = edge.to.kind === 'role' ? 'grant' : 'membership';
  const start = removesValues
    ? `This removes the stored ${noun}, but another ${noun} remains. `
    : '';
  return new GatewayError(code, start + message);
}

function explainRemainingEdge(edge: Edge): GatewayError {
  const {
    from,
    to,
    declaration: { detail },
  } = edge;
  if (detail?.mapping) return mappedGrantError(edge);
  if (detail?.source)
    return conflictError(`${from.name} has ${to.name} from ${detail.source}. Remove it there.`);
  const isPrimary = ['primarygroupid', 'gidnumber'].includes(detail?.attribute ?? '');
  const byOwnEntry = isPrimary
    ? 'as their primary group'
    : `by their own ${detail?.attribute ?? 'entry'}`;
  return conflictError(
    `${from.name} is in ${to.name} ${detail?.rule ? 'by a rule' : byOwnEntry}, so there is no member value to remove.`,
  );
}
