import { sortByKey } from '../common/sorting.ts';
import type { Evidence, GraphReader } from '../graph/graph-reader.ts';
import { distinctProvenances, edgesLeadingTo, type Provenance } from '../graph/provenance.ts';
import { ancestryOf, groupsIn } from '../graph/traversal.ts';
import { foldName } from '../ldap-syntax/name.ts';
import type { Edge } from '../model/edge.ts';
import { byId, byName } from '../model/node-ref.ts';
import { isActive, type Group, type Role, type User } from '../model/nodes.ts';
import type { TokenEvidence } from './token-evidence.ts';

/** A group of the user. `group` is undefined if only the token mentions the group. */
export interface SubjectGroup {
  readonly name: string;
  readonly group: Group | undefined;
  readonly provenance: readonly Provenance[];
}

/** A role of the user. `role` is undefined if only the token mentions the role. */
export interface SubjectRole {
  readonly systemName: string;
  readonly name: string;
  readonly role: Role | undefined;
  readonly provenance: readonly Provenance[];
}

export interface GroupsAndRoles {
  readonly groups: readonly SubjectGroup[];
  readonly roles: readonly SubjectRole[];
  /** The memberships and grants that give these groups and roles. */
  readonly edges: readonly Edge[];
}

/**
 * Collects a user's groups and roles from every source and from the user's token. Each group or
 * role is listed once, with the provenance of everything that gives it to the user.
 */
export async function collectGroupsAndRoles(
  graph: GraphReader,
  user: User,
  token: TokenEvidence,
  provenanceOf: (edge: Edge) => Provenance,
): Promise<GroupsAndRoles> {
  const tokenGroups = await Promise.all(
    token.groups.map(async (claim) => ({
      ...claim,
      group: (await graph.find('group', byId(claim.id ?? '')))[0],
    })),
  );
  const startNodes = [user, ...tokenGroups.flatMap(({ group }) => group ?? [])];
  const ancestries = await Promise.all(startNodes.map(async (start) => ancestryOf(graph, start)));
  const principals = new Map(
    [...startNodes, ...ancestries.flatMap(groupsIn)].map((node) => [node.id, node]),
  );
  const grants = isActive(user, graph.now) ? await graph.grantsOf([...principals.values()]) : [];
  const edges = [...ancestries.flatMap(({ memberships }) => memberships), ...grants];
  const provenanceFor = (id: string): Provenance[] => {
    const pathEdges = edgesLeadingTo(id, edges);
    const idsOnPaths = new Set([id, ...pathEdges.map(({ from }) => from.id)]);
    const tokenGroupsOnPaths = tokenGroups.filter(({ group }) => group && idsOnPaths.has(group.id));
    return [
      ...pathEdges.map(provenanceOf),
      ...tokenGroupsOnPaths.map(({ provenance }) => provenance),
    ];
  };

  const tokenRoles = await Promise.all(
    token.roles.map(async ({ system: systemName, name, provenance }): Promise<SubjectRole> => {
      const [system] = await graph.find('system', byName(systemName));
      return {
        systemName,
        name,
        role: system && (await graph.findRole(system, name)),
        provenance: [provenance],
      };
    }),
  );
  return {
    edges,
    groups: mergeDuplicates<SubjectGroup>(
      [
        ...[...principals.values()].flatMap((group) =>
          group.kind === 'group'
            ? [{ name: group.name, group, provenance: provenanceFor(group.id) }]
            : [],
        ),
        ...tokenGroups.flatMap(({ name, group, provenance }) =>
          group ? [] : [{ name, group, provenance: [provenance] }],
        ),
      ],
      ({ name, group }) => `${foldName(name)}\0${group?.id ?? ''}`,
    ),
    roles: mergeDuplicates(
      [
        ...[...new Set(grants.map(({ to }) => to))].map((role) => ({
          systemName: role.systemName,
          name: role.name,
          role,
          provenance: provenanceFor(role.id),
        })),
        ...tokenRoles,
      ],
      ({ systemName, name }) => `${foldName(systemName)}\0${foldName(name)}`,
    ),
  };
}

export function evidenceForGroupsAndRoles({ edges }: GroupsAndRoles): Evidence[] {
  const targetIds = new Set(edges.map(({ to }) => to.id));
  return [...targetIds].map((id) => ({ edges: edgesLeadingTo(id, edges) }));
}

function mergeDuplicates<T extends { provenance: readonly Provenance[] }>(
  items: readonly T[],
  keyOf: (item: T) => string,
): T[] {
  const byKey = new Map<string, T>();
  for (const item of items) {
    const existing = byKey.get(keyOf(item));
    const provenance = distinctProvenances([...(existing?.provenance ?? []), ...item.provenance]);
    byKey.set(keyOf(item), { ...(existing ?? item), provenance });
  }
  return sortByKey([...byKey.values()], keyOf);
}
