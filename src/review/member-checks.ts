import { managesDn } from '../auth/viewer.ts';
import { visitSteps } from '../common/steps.ts';
import { EMPTY_MEMBER } from '../directory/layout/member-lists.ts';
import { Dn } from '../ldap-syntax/dn.ts';
import { addressText, type Address } from '../model/address.ts';
import { hasExpired } from '../model/edge.ts';
import { isPrincipal, type EdgeTarget } from '../model/nodes.ts';
import { nodeKey } from '../model/order.ts';
import type { StoreReader } from '../store/store-reader.ts';
import { describeForFinding, findingNodeField, shortHash, type FindingSteps } from './finding.ts';
import type { ReviewScope } from './review-scope.ts';

// The searches for findings about member values and local admin values that give no access.

/** Finds member values that name no entry, or an entry that cannot be a member. */
export function findDanglingMembers(scope: ReviewScope): FindingSteps {
  return findUnresolvedMembers(scope, (reason) => (reason ? undefined : 'not one user or group'));
}

/**
 * Finds member values that may be valid, but that the gateway does not read as a user or a group,
 * such as an account in another domain.
 */
export function findUnreadMembers(scope: ReviewScope): FindingSteps {
  const { canSeeEverything } = scope.view.viewer;
  return findUnresolvedMembers(scope, (reason) =>
    reason && !canSeeEverything ? 'not read as a user or a group' : reason,
  );
}

/** Finds local admin values that name no entry. A later user at that DN would become an admin. */
export function* findDanglingAdmins({ graph, view: { viewer } }: ReviewScope): FindingSteps {
  if (!viewer.canSeeEverything) return;
  for (const node of graph.nodesWithAdmins()) {
    for (const admin of node.admins ?? []) {
      yield;
      if (graph.nodesAt([admin]).length > 0) continue;
      yield {
        key: `${nodeKey(node)}\0${shortHash(admin.key)}`,
        message: `The entry ${JSON.stringify(node.dn.text)} names ${JSON.stringify(admin.text)} as a local admin, but there is no such user.`,
      };
    }
  }
}

/**
 * Finds member values that do not resolve to a principal. `describe` gets the reason why a valid
 * member is not read, if there is such a reason. It returns undefined to skip the value.
 */
function* findUnresolvedMembers(
  scope: ReviewScope,
  describe: (reason: string | undefined) => string | undefined,
): FindingSteps {
  const { graph, groups, roles } = scope;
  for (const target of [...groups, ...roles]) {
    const reported = new Set([EMPTY_MEMBER]);
    for (const relationship of graph.relationshipsTo(target)) {
      yield;
      if (
        isPrincipal(graph.resolveVertex(relationship.from)) ||
        hasExpired(relationship, graph.now)
      )
        continue;
      const member = addressText(relationship.from);
      if (reported.has(member) || relationship.detail?.mapping) continue;
      // An inactive account of a provider gives no access, but it exists, so it is not reported.
      if (graph.nodesAt([relationship.from]).some(({ origin }) => origin)) continue;
      // This scan throws if the members are missing only because their provider cannot be read.
      if (reported.size === 1) yield* visitSteps(graph.scanEdgesTo([target]), () => undefined);
      reported.add(member);
      const description = describe(whyUnread(graph, relationship.from, target));
      if (description === undefined) continue;
      const verb = target.kind === 'role' ? 'is granted to' : 'lists';
      yield {
        key: `${nodeKey(target)}\0${shortHash(member)}`,
        message: `The ${describeForFinding(target)} ${verb} ${shownValue(scope, relationship.from)}, which is ${description}.`,
        member,
        ...findingNodeField(target),
      };
    }
  }
}

function whyUnread(graph: StoreReader, address: Address, target: EdgeTarget): string | undefined {
  const [node, duplicate] = graph.nodesAt([address]);
  if (duplicate) return 'the name of more than one user';
  if (node?.kind === 'folder' && node.notReadBecause) return node.notReadBecause;
  const dn = Dn.tryParse(addressText(address));
  if (dn?.parent.key.startsWith('cn=foreignsecurityprincipals,')) {
    return /^S-1-5-21-/i.test(dn.name)
      ? 'an account or a group of a trusted domain'
      : 'a built-in identity of Windows, such as Authenticated Users';
  }
  const isInOtherDomain = !node && dn?.domainKey && dn.domainKey !== target.dn.domainKey;
  return isInOtherDomain ? 'in another domain' : undefined;
}

/**
 * How a member value appears in a message. Outside the viewer's branches, a DN that names no entry
 * is shortened to its name, and a DN that names an entry is not shown at all.
 */
function shownValue({ graph, view: { viewer } }: ReviewScope, address: Address): string {
  const text = addressText(address);
  const dn = Dn.tryParse(text);
  if (viewer.canSeeEverything || (dn && managesDn(viewer, dn))) return JSON.stringify(text);
  if (dn) return graph.nodesAt([dn]).length > 0 ? 'an entry' : JSON.stringify(dn.name);
  return text.includes('=') ? 'a malformed DN' : JSON.stringify(text);
}
