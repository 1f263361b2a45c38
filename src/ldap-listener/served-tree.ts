import type { View } from '../auth/view.ts';
import type { Awaitable } from '../common/awaitable.ts';
import type { GatewayError } from '../common/errors.ts';
import type { ListedKind } from '../graph/graph-reader.ts';
import { Dn } from '../ldap-syntax/dn.ts';
import { byId, byName } from '../model/node-ref.ts';
import type { EdgeTarget, Group, NodeOf, Principal, Role, System, User } from '../model/nodes.ts';
import type { AccountIndex } from '../posix/accounts.ts';
import type { PosixIdentities } from '../posix/identities.ts';
import { isSyntheticId, ownerIdOf } from '../posix/primary-group.ts';
import type { EntryName, TreeNaming } from './naming.ts';

/** Refers to an entry without keeping a snapshot in memory. A node can be used as an EntryRef. */
export interface EntryRef {
  readonly kind: 'container' | 'user' | 'group' | 'system' | 'role';
  readonly id: string;
}

export interface ServedTreeDependencies {
  readonly naming: TreeNaming;
  readonly accounts: AccountIndex;
  readonly posix: PosixIdentities;
}

/** Unwraps an answer from a view of a snapshot. For a list that may be long, use `longList`. */
export function unwrapSync<T>(answer: Awaitable<T>): T {
  if (answer instanceof Promise) throw new Error('A view of a snapshot returned a promise.');
  return answer;
}

/** Interrupts `ServedTree.read` until a list is complete. */
class ListNotReady extends Error {
  readonly ready: Promise<unknown>;

  constructor(ready: Promise<unknown>) {
    super('A long list was requested outside `ServedTree.read`.');
    this.ready = ready;
  }
}

/**
 * The "served tree" is the tree of entries that the LDAP listener shows to its clients. It is built
 * from the snapshot, and has its own DNs. This class finds the nodes of that tree, as one caller
 * sees them at one moment. The view makes all access checks.
 */
export class ServedTree implements ServedTreeDependencies {
  readonly view: View;
  /** Set while a provider's data is missing or too old. An empty answer is then not certain. */
  readonly providerOutage: GatewayError | undefined;
  readonly naming: TreeNaming;
  readonly accounts: AccountIndex;
  readonly posix: PosixIdentities;
  readonly #entryNames = new Map<string, EntryName | undefined>();
  readonly #longLists = new Map<string, readonly unknown[]>();
  #lastLookUp: { user: User; targets: readonly (Group | Role)[] } | undefined;

  constructor(
    view: View,
    providerOutage: GatewayError | undefined,
    dependencies: ServedTreeDependencies,
  ) {
    this.view = view;
    this.providerOutage = providerOutage;
    this.naming = dependencies.naming;
    this.accounts = dependencies.accounts;
    this.posix = dependencies.posix;
  }

  /**
   * Runs a synchronous function that may call `longList`. If a list is not ready, this waits for the
   * list and runs the function again. So the function must have no side effects.
   */
  read<T>(compute: () => T): Awaitable<T> {
    try {
      return compute();
    } catch (error) {
      if (error instanceof ListNotReady) return error.ready.then(() => this.read(compute));
      throw error;
    }
  }

  /** Returns a list for which the view may return a promise. It works only inside `read`. */
  longList<T>(key: string, compute: () => Awaitable<readonly T[]>): readonly T[] {
    const list = (this.#longLists.get(key) as readonly T[] | undefined) ?? compute();
    if (list instanceof Promise)
      throw new ListNotReady(list.then((rows) => this.#longLists.set(key, rows)));
    this.#longLists.set(key, list);
    return list;
  }

  list<K extends ListedKind>(kind: K): readonly NodeOf<K>[] {
    return this.longList(kind, () => this.view.list(kind));
  }

  /** Returns the complete member list of an entry: its users by name, and then its groups by name. */
  membersOf(target: EdgeTarget): readonly Principal[] {
    return this.longList(`members ${target.id}`, () =>
      this.posix.flattenedMembers(this.view, target),
    );
  }

  canReadDetails(node: Principal | Role): boolean {
    return unwrapSync(this.view.canReadDetails(node));
  }

  /**
   * Finds only active users. The id of a provider's user finds nobody once that account is linked
   * to a directory user.
   */
  user(id: string): User | undefined {
    const user = unwrapSync(this.view.find('user', byId(id)));
    return user?.id === id && this.view.isActive(user) ? user : undefined;
  }

  group(id: string): Group | undefined {
    if (!isSyntheticId(id)) return unwrapSync(this.view.find('group', byId(id)));
    const ownerId = ownerIdOf(id);
    if (ownerId !== undefined && !this.user(ownerId)) return undefined;
    return unwrapSync(this.posix.findSyntheticGroup(this.view, id));
  }

  system(id: string): System | undefined {
    return unwrapSync(this.view.find('system', byId(id)));
  }

  role(id: string): Role | undefined {
    return unwrapSync(this.view.find('role', byId(id)));
  }

  findRoleByName({ system, name }: { system: string; name: string }): Role | undefined {
    const found = unwrapSync(this.view.find('system', byName(system)));
    return found && unwrapSync(this.view.roleOf(found, name));
  }

  /** The returned reference may still point to a user or a group that is inactive or hidden. */
  resolve(entryName: EntryName): EntryRef | undefined {
    switch (entryName.kind) {
      case 'container':
        return entryName;
      case 'user':
      case 'group': {
        const id = this.accounts.findIdByName(entryName.kind, entryName.name);
        return id === undefined ? undefined : { kind: entryName.kind, id };
      }
      case 'system':
        return unwrapSync(this.view.find('system', byName(entryName.name)));
      case 'role':
        return this.findRoleByName(entryName);
      case 'service':
        return undefined;
    }
  }

  /** Parses a DN from a filter. The result is cached, because the filter runs for every entry. */
  parseEntryName(value: string): EntryName | undefined {
    if (!this.#entryNames.has(value)) {
      const dn = Dn.tryParse(value);
      this.#entryNames.set(value, dn && this.naming.toEntryName(dn));
    }
    return this.#entryNames.get(value);
  }

  dnOf(node: Principal | Role): string {
    return node.kind === 'role'
      ? this.naming.roleDn(node)
      : this.naming.accountDn(node.kind, this.accounts.get(node.id).name);
  }

  /** Returns a user's groups at any depth and effective roles, if the caller may see them. */
  groupsAndRolesOf(user: User): readonly (Group | Role)[] {
    if (this.#lastLookUp?.user === user) return this.#lastLookUp.targets;
    const { view } = this;
    const canReadDetails = this.canReadDetails(user);
    const groups = canReadDetails ? unwrapSync(view.groupsOf(user, true)) : [];
    const effectiveRoles =
      canReadDetails || view.viewer.systemKeys.size > 0
        ? unwrapSync(view.effectiveRoles(user))
        : [];
    this.#lastLookUp = { user, targets: [...groups, ...effectiveRoles.map(({ role }) => role)] };
    return this.#lastLookUp.targets;
  }
}
