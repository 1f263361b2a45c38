import { View } from '../auth/view.ts';
import { canInspect, type Viewer } from '../auth/viewer.ts';
import type { Awaitable } from '../common/awaitable.ts';
import type { Group, Principal, Role } from '../model/nodes.ts';
import type { StoreReader } from '../store/store-reader.ts';

type PrincipalsByKind = Readonly<Record<Principal['kind'], readonly Principal[]>>;

/**
 * The part of a snapshot that is searched for one viewer's findings. The less the viewer manages,
 * the smaller this part is.
 */
export class ReviewScope {
  readonly graph: StoreReader;
  readonly view: View;
  /** The groups and roles about which the viewer may see everything. */
  readonly groups: readonly Group[];
  readonly roles: readonly Role[];
  /**
   * The users and the groups of which the viewer may read at least the id and name, sorted by name.
   */
  readonly visiblePrincipals: PrincipalsByKind;

  static async load(graph: StoreReader, viewer: Viewer): Promise<ReviewScope> {
    const view = new View(graph, viewer);
    const principals = { user: await view.list('user'), group: await view.list('group') };
    return new ReviewScope(graph, view, principals);
  }

  private constructor(graph: StoreReader, view: View, visiblePrincipals: PrincipalsByKind) {
    this.graph = graph;
    this.view = view;
    this.visiblePrincipals = visiblePrincipals;
    this.groups = graph.list('group').filter((group) => canInspect(view.viewer, group));
    this.roles = graph
      .list('system')
      .flatMap((system) => graph.rolesOf(system))
      .filter((role) => canInspect(view.viewer, role));
  }

  /**
   * Yields once each principal that may have an edge which the viewer can see. It yields
   * `undefined` for a step that found no principal, so that the calling loop can pause there.
   */
  *edgeSources(): Iterable<Principal | undefined> {
    const { graph, view } = this;
    const seesAll = view.viewer.canSeeEverything;
    const seen = new Set<Principal>();
    for (const kind of ['user', 'group'] as const) {
      for (const principal of this.visiblePrincipals[kind]) {
        const isReadable = seesAll || expectSync(view.canReadDetails(principal));
        if (isReadable && !seesAll) seen.add(principal);
        yield isReadable ? principal : undefined;
      }
    }
    if (seesAll) return;
    for (const edge of graph.scanEdgesTo([...this.groups, ...this.roles])) {
      yield edge && !seen.has(edge.from) ? edge.from : undefined;
      if (edge) seen.add(edge.from);
    }
  }
}

/** Unwraps a snapshot's answer. Only for a long list can a snapshot return a promise. */
export function expectSync<T>(value: Awaitable<T>): T {
  if (value instanceof Promise) throw new Error('A snapshot answered with a promise.');
  return value;
}

export function memoized<K, V>(compute: (key: K) => V): (key: K) => V {
  const cache = new Map<K, V>();
  return (key) => cache.get(key) ?? (cache.set(key, compute(key)).get(key) as V);
}
