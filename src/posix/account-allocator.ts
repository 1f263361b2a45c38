import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Awaitable } from '../common/awaitable.ts';
import { messageOf } from '../common/errors.ts';
import { SerialQueue } from '../common/serial-queue.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import { byId } from '../model/node-ref.ts';
import type { Principal } from '../model/nodes.ts';
import { compareNodes } from '../model/order.ts';
import type { Snapshot } from '../snapshot/snapshot.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import {
  accountRequestsFor,
  DEFAULT_GROUP_REQUEST,
  type AccountRequest,
} from './account-requests.ts';
import { AccountIndex } from './accounts.ts';
import { AllocationBatch, type Allocation } from './allocation-batch.ts';
import { readPosixAttributes } from './attributes.ts';
import { hasPrivateGroups, type IdSpace, type PosixOptions } from './options.ts';
import { privateGroupId } from './primary-group.ts';
import type { ReservationStore } from './reservation-store.ts';

interface AllocatorDependencies {
  readonly reservationStore: ReservationStore;
  /** The name of the setting that configures the store, for log messages. */
  readonly setting: string;
  readonly snapshots: Snapshots;
  readonly log: Logger;
  readonly countCollisions: (count: number) => void;
}

/** Small enough for one turn of the event loop, and large enough to keep the writes few. */
const RESERVATIONS_PER_LINE = 1_000;
/** The time between two checks of the store, and before a retry. */
const PAUSE = 1_000;

/**
 * Follows the snapshots, and allocates a POSIX account (a name and a UID or GID) for each user and
 * group in them. "The store" in this file is the `ReservationStore`.
 */
export class AccountAllocator {
  readonly accounts: AccountIndex = new AccountIndex();
  readonly #options: PosixOptions;
  readonly #dependencies: AllocatorDependencies;
  readonly #hasPrivateGroups: boolean;
  readonly #serial = new SerialQueue();
  readonly #stopping = new AbortController();
  readonly #processedNodes: Record<IdSpace, readonly Principal[]> = { user: [], group: [] };
  #processedSequence = 0;
  #hasLoadedStore = false;
  #storeError: string | undefined;

  constructor(options: PosixOptions, dependencies: AllocatorDependencies) {
    this.#options = options;
    this.#dependencies = dependencies;
    this.#hasPrivateGroups = hasPrivateGroups(options);
    if (!this.#hasPrivateGroups) this.#enqueue(DEFAULT_GROUP_REQUEST);
  }

  /** True once the UIDs and GIDs that earlier processes allocated have been read. */
  get hasLoadedStore(): boolean {
    return this.#hasLoadedStore;
  }

  start(): void {
    void this.#followSnapshots(this.#stopping.signal);
    void this.#watchStore(this.#stopping.signal);
  }

  /** Waits until every user and group of the snapshot has an account, or the store has failed. */
  waitForAccounts({ info }: Snapshot): Awaitable<void> {
    if (info.sequence <= this.#processedSequence) return;
    return this.#serial.run(() =>
      info.sequence > this.#processedSequence ? this.#processLatestSnapshot() : undefined,
    );
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#serial.run(() => undefined);
  }

  async #followSnapshots(signal: AbortSignal): Promise<void> {
    const { snapshots } = this.#dependencies;
    while (!signal.aborted) {
      try {
        await this.waitForAccounts(await snapshots.ready());
        const after = { sequence: this.#processedSequence, part: Infinity };
        await snapshots.changes.next(after, () => true, signal);
      } catch {
        // `Snapshots` reports its own errors.
        await pause(signal);
      }
    }
  }

  /** Retries after a failure. It also notices lost numbers while no new number is needed. */
  async #watchStore(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await pause(signal);
      if (this.#processedSequence > 0) await this.#serial.run(() => this.#tryAllocatePending());
    }
  }

  async #processLatestSnapshot(): Promise<void> {
    const { info, graph } = await this.#dependencies.snapshots.ready();
    for (const space of ['group', 'user'] as const) {
      const nodes = graph.list(space);
      const { removed, added } = diffSortedNodes(this.#processedNodes[space], nodes);
      await forEachYielding(removed, (principal) => this.#removePrincipal(principal));
      await forEachYielding(added, (principal) => this.#addPrincipal(principal));
      this.#processedNodes[space] = nodes;
    }
    if (this.#storeError === undefined) await this.#tryAllocatePending();
    this.#processedSequence = info.sequence;
  }

  #removePrincipal(principal: Principal): void {
    this.accounts.pending.delete(principal.id);
    this.accounts.pending.delete(privateGroupId(principal.id));
    if (principal.kind === 'user')
      this.accounts.addOrRemoveUser(principal, readPosixAttributes(principal), false);
  }

  #addPrincipal(principal: Principal): void {
    const attributes = readPosixAttributes(principal);
    for (const attribute of attributes.invalidAttributes) {
      this.#dependencies.log.warn(
        { dn: principal.dn },
        `The entry's ${attribute} is not valid on a Unix host, and is ignored`,
      );
    }
    if (principal.kind === 'user') this.accounts.addOrRemoveUser(principal, attributes, true);
    for (const request of accountRequestsFor(principal, attributes, this.#hasPrivateGroups))
      this.#enqueue(request);
  }

  #enqueue(request: AccountRequest): void {
    this.accounts.pending.set(request.id, request);
  }

  /** After a failure, the remaining requests stay pending. A repeated error is logged once. */
  async #tryAllocatePending(): Promise<void> {
    const { reservationStore, setting, log } = this.#dependencies;
    if (this.#stopping.signal.aborted) return;
    try {
      await reservationStore.catchUp();
      this.#hasLoadedStore = true;
      await this.#allocatePending();
      if (this.#storeError !== undefined)
        log.info(`${setting}: POSIX numbers can be allocated again`);
      this.#storeError = undefined;
    } catch (error) {
      const message = messageOf(error);
      if (message !== this.#storeError)
        log.error(`${setting}: POSIX numbers cannot be allocated: ${message}`);
      this.#storeError = message;
      this.#withdrawLostAccounts();
    }
  }

  /** Another gateway may give a lost number to someone else, so this one must not serve it. */
  #withdrawLostAccounts(): void {
    const { reservationStore, setting, log } = this.#dependencies;
    for (const { space, owner, name, number } of reservationStore.takeLostReservations()) {
      this.accounts.withdraw(space, number);
      log.error(
        `${setting}: the number ${number} of ${space} ${name ?? owner} was lost, and is no longer served; files on Unix hosts may still have it`,
      );
    }
  }

  async #allocatePending(): Promise<void> {
    const requests = [...this.accounts.pending.values()].sort((a, b) => a.rank - b.rank);
    const batch = new AllocationBatch(this.#options, (owner) => this.#ownerExists(owner));
    await forEachYielding(requests, (request) => batch.setAsideRequestedValues(request));
    for (let position = 0; position < requests.length; position += RESERVATIONS_PER_LINE) {
      if (position > 0) await setImmediate();
      if (this.#stopping.signal.aborted) return;
      await this.#allocateAndCommit(
        requests.slice(position, position + RESERVATIONS_PER_LINE),
        batch,
      );
    }
  }

  async #allocateAndCommit(
    requests: readonly AccountRequest[],
    batch: AllocationBatch,
  ): Promise<void> {
    const { reservationStore } = this.#dependencies;
    for (;;) {
      const draft = reservationStore.createDraft();
      const allocations = requests.map(
        (request) => [request, batch.allocate(request, draft[request.space])] as const,
      );
      if (!(await reservationStore.commit(draft))) continue;
      for (const [request, allocation] of allocations) this.#recordAllocation(request, allocation);
      return;
    }
  }

  #recordAllocation(
    { id, space, owner, requestedName, directoryNumber }: AccountRequest,
    { reservation, collisions }: Allocation,
  ): void {
    const { reservationStore, log, countCollisions } = this.#dependencies;
    const { name, number } = reservation;
    this.accounts.pending.delete(id);
    if (requestedName === undefined || name === undefined) return;
    const originalName = reservationStore.indexes[space].originalNameOf(owner) ?? name;
    this.accounts.set(space, id, { name, number, originalName });
    if (collisions > 0) countCollisions(collisions);
    if (directoryNumber === undefined || directoryNumber === number) return;
    log.warn(
      `The directory gives ${space} ${name} the number ${directoryNumber}, which already belongs to another ${space}; ${number} is used instead`,
    );
  }

  /**
   * Whether the node that a reservation is for still exists. This is asked only about a UID or GID
   * that came from a directory entry, so `owner` has no provider prefix.
   */
  #ownerExists(owner: string): boolean {
    const kind = owner.startsWith('user:') ? 'user' : 'group';
    const ref = byId(owner.slice(kind.length + 1));
    return this.#dependencies.snapshots.latest?.graph.find(kind, ref).length !== 0;
  }
}

function pause(signal: AbortSignal): Promise<void> {
  return sleep(PAUSE, undefined, { signal, ref: false }).catch(() => undefined);
}

/** Both lists must be sorted by name. An unchanged node is the same object in both lists. */
function diffSortedNodes(
  before: readonly Principal[],
  after: readonly Principal[],
): { removed: readonly Principal[]; added: readonly Principal[] } {
  const removed: Principal[] = [];
  const added: Principal[] = [];
  if (before === after) return { removed, added };
  let position = 0;
  for (const node of after) {
    let old = before[position];
    while (old && old !== node && compareNodes(old, node) <= 0) {
      removed.push(old);
      old = before[++position];
    }
    if (old === node) position++;
    else added.push(node);
  }
  return { removed: removed.concat(before.slice(position)), added };
}
