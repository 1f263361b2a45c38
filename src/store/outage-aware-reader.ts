import type { Edge, Grant, Membership } from '../model/edge.ts';
import type { EdgeTarget, Principal, Role, System } from '../model/nodes.ts';
import { edgeSources, type Outage } from '../model/sources.ts';
import type { StoreState } from './store-state.ts';
import { StoreReader } from './store-reader.ts';

export function createStoreReader(
  state: StoreState,
  now: number,
  outages: readonly Outage[],
): StoreReader {
  return outages.length > 0
    ? new OutageAwareReader(state, now, outages)
    : new StoreReader(state, now);
}

/**
 * A reader for the time when a provider is unavailable. It throws the provider's error if the
 * outage could make an answer wrong or incomplete, and gives all other answers as usual.
 */
class OutageAwareReader extends StoreReader {
  readonly #outages: readonly Outage[];

  constructor(state: StoreState, now: number, outages: readonly Outage[]) {
    super(state, now);
    this.#outages = outages;
  }

  /** There is no role index, because an index does not show which sources the edges depend on. */
  override get roleIndex(): undefined {
    return undefined;
  }

  /** A role that is not found may be a role that the unavailable provider defines. */
  override findRole(system: System, name: string): Role | undefined {
    const role = super.findRole(system, name);
    this.#throwIfAffected(({ systems }) => !role && systems.has(system.nameKey));
    return role;
  }

  override rolesOf(system: System): readonly Role[] {
    this.#throwIfAffected(({ systems }) => systems.has(system.nameKey));
    return super.rolesOf(system);
  }

  override membershipsOf(principals: readonly Principal[]): readonly Membership[] {
    return this.#requireAvailableSources(super.membershipsOf(principals));
  }

  override grantsOf(principals: readonly Principal[], system?: System): readonly Grant[] {
    const mayBeLinked = principals.some(({ kind, origin }) => kind === 'user' && !origin);
    this.#throwIfAffected(
      ({ canLinkAccounts, systems }) =>
        canLinkAccounts && mayBeLinked && system !== undefined && systems.has(system.nameKey),
    );
    return this.#requireAvailableSources(super.grantsOf(principals, system));
  }

  /** `edgesTo` uses this method too. */
  override *scanEdgesTo(targets: readonly EdgeTarget[]): Iterable<Edge | undefined> {
    for (const target of targets) {
      this.#throwIfAffected(
        ({ systems }) => target.kind === 'role' && systems.has(target.systemNameKey),
      );
      for (const { from } of this.relationshipsTo(target)) {
        this.#throwIfAffected(({ branches }) =>
          branches.some(({ key }) => from.key.endsWith(`,${key}`)),
        );
        yield;
      }
    }
    for (const edge of super.scanEdgesTo(targets)) {
      if (edge) this.#requireAvailableSources([edge]);
      yield edge;
    }
  }

  #requireAvailableSources<E extends Edge>(edges: readonly E[]): readonly E[] {
    const sources = new Set(edges.flatMap(edgeSources));
    this.#throwIfAffected(({ source }) => sources.has(source));
    return edges;
  }

  #throwIfAffected(isAffectedBy: (outage: Outage) => boolean): void {
    const outage = this.#outages.find(isAffectedBy);
    if (outage) throw outage.error;
  }
}
