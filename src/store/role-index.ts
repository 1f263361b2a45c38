import { andThen, type Awaitable } from '../common/awaitable.ts';
import { filterInSteps, runSteps, type Steps } from '../common/steps.ts';
import type { RoleIndex } from '../graph/graph-reader.ts';
import type { EdgeTarget, Role, System, User } from '../model/nodes.ts';
import { GroupRoleIndex, VertexNumbering } from './group-role-index.ts';
import type { IndexableGraph } from './indexable-graph.ts';
import type { SnapshotIndexes } from './snapshot-indexes.ts';

/**
 * Finds a user's roles without the paths, by merging the role lists of the user's direct groups and
 * grants. Without `indexes` it gives the same answers, and computes the role lists on demand.
 */
export class StoreRoleIndex implements RoleIndex {
  readonly #graph: IndexableGraph;
  readonly #indexes: SnapshotIndexes | undefined;
  readonly #groupRoles: GroupRoleIndex;

  constructor(graph: IndexableGraph, indexes: SnapshotIndexes | undefined) {
    this.#indexes = indexes;
    this.#graph = graph;
    this.#groupRoles = indexes?.groupRoles ?? new GroupRoleIndex(new VertexNumbering());
  }

  reaches(user: User, role: Role): boolean {
    const graph = this.#graph;
    const roleNumber = graph.roleNumbering.numberByRole.get(role);
    if (roleNumber === undefined) return false;
    for (const vertexNumber of this.#targetNumbersOf(user)) {
      if (this.#groupRoles.includes(graph, vertexNumber, roleNumber)) return true;
    }
    return false;
  }

  rolesOf(user: User, system?: System): Role[] {
    const { roles, rangeBySystem } = this.#graph.roleNumbering;
    const range = system ? rangeBySystem.get(system.nameKey) : { first: 0, last: roles.length };
    if (!range) return [];
    const roleNumbers: number[] = [];
    for (const vertexNumber of this.#targetNumbersOf(user))
      this.#groupRoles.collect(this.#graph, vertexNumber, range, roleNumbers);
    const reached: Role[] = [];
    let previous = -1;
    for (const roleNumber of roleNumbers.length > 1
      ? new Int32Array(roleNumbers).sort()
      : roleNumbers) {
      if (roleNumber !== previous) reached.push(roles[roleNumber] as Role);
      previous = roleNumber;
    }
    return reached;
  }

  holdersOfLargeRole(role: Role): Awaitable<User[] | undefined> {
    const graph = this.#graph;
    if (!this.#indexes) return undefined;
    const threshold = (graph.count('user') / 4) * (1 + graph.count('dynamicGroup'));
    return andThen(runSteps(this.#traversalExceeds(role, threshold)), (isLarge) =>
      isLarge
        ? andThen(graph.listInSteps('user'), (users) =>
            filterInSteps(users, (user) => this.reaches(user, role)),
          )
        : undefined,
    );
  }

  /** True if a traversal from the role would visit more than `threshold` relationships. */
  *#traversalExceeds(role: Role, threshold: number): Steps<boolean> {
    const targets = new Set<EdgeTarget>([role]);
    let count = 0;
    for (const target of targets) {
      const relationships = this.#graph.relationshipsTo(target);
      if ((count += relationships.length) > threshold) return true;
      for (const { from } of relationships) {
        const node = this.#graph.resolveVertex(from);
        if (node?.kind === 'group') targets.add(node);
        yield;
      }
    }
    return false;
  }

  /** Returns the vertex numbers of the user's direct groups and roles, including dynamic groups. */
  #targetNumbersOf(user: User): number[] {
    const graph = this.#graph;
    const { vertexNumbering } = this.#groupRoles;
    const vertexNumbers =
      this.#indexes?.users.vertexNumbersOf(user, this.#indexes.userIndexEnd) ??
      graph.relationshipTargetsOf(user).map((vertex) => vertexNumbering.numberOf(vertex));
    for (const vertex of graph.ruleTargetsOf(user))
      vertexNumbers.push(vertexNumbering.numberOf(vertex));
    return vertexNumbers;
  }
}
