import type { Identity } from '../auth/identity.ts';
import { seesHolding } from '../auth/sight.ts';
import { View } from '../auth/view.ts';
import { forbidden, viewerOf, type Policy, type Viewer } from '../auth/viewer.ts';
import { isFault } from '../directory/directory-error.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { GatewayError } from '../graph/errors.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import { changeKey, type AccessChange } from '../graph/impact.ts';
import type { NodeRef } from '../graph/node-ref.ts';
import { sortByKey } from '../graph/order.ts';
import { Serial } from '../graph/serial.ts';
import type { FactSource } from '../live/fact-source.ts';
import { LiveReader } from '../live/live-reader.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import type { Audit, AuditRecord } from './audit-log.ts';
import type { Plan, Subject } from './desk.ts';
import { judge, rehearse } from './effects.ts';
import { checkDescription, checkOptional } from './input.ts';
import { Journal } from './journal.ts';
import { Staging } from './staging.ts';

export interface Caller {
  readonly identity: Identity;
  readonly remoteAddress: string | undefined;
  readonly signal: AbortSignal;
}

export interface Change<T> extends Pick<AuditRecord, 'action' | 'input' | 'reason' | 'dryRun'> {
  readonly plan: Plan<T>;
}

export interface Outcome<T> {
  readonly changed: boolean;
  readonly subject: T | undefined;
  /** Those that the caller may see, in order. */
  readonly changes: readonly AccessChange[];
  readonly revision: string;
  /** The graph after the change, or as it would be, with the rights that the caller had before. */
  readonly view: View;
}

export interface AdministrationParts {
  /** The server that takes the writes. Every read that a write rests on goes there too. */
  readonly source: GraphDirectory;
  readonly liveFacts: (signal?: AbortSignal) => FactSource;
  readonly snapshots: Snapshots;
  readonly policy: Policy;
  readonly audit: Audit;
  readonly readOnly: boolean;
}

/** What has come of a change so far, for its audit record. */
interface Progress {
  readonly journal: Journal;
  viewer?: Viewer;
  changes: readonly AccessChange[];
}

interface Made<T> {
  readonly viewer: Viewer;
  readonly subject: Subject<T>;
  readonly changed: boolean;
  /** The graph that a dry run would have left. */
  readonly supposed?: GraphReader;
}

const ATTEMPTS = 4;

/** The one route of every change: plan, authorize, write, verify, publish, audit. */
export class Administration {
  readonly #parts: AdministrationParts;
  readonly #serial = new Serial();

  constructor(parts: AdministrationParts) {
    this.#parts = parts;
  }

  get isReadOnly(): boolean {
    return this.#parts.readOnly;
  }

  change<T>(caller: Caller, change: Change<T>): Promise<Outcome<T>> {
    return this.#audited(caller, change, async (progress) => {
      if (this.#parts.readOnly) throw new GatewayError('READ_ONLY', 'This gateway is read-only.');
      checkOptional('reason', change.reason, checkDescription);
      // One write at a time, so that each is judged on what the last one left.
      const make = (): Promise<Made<T>> => this.#make(caller, change, progress);
      const { viewer, subject, supposed, changed } = await (change.dryRun
        ? make()
        : this.#serial.run(make));
      const graph = supposed ?? new LiveReader(this.#parts.liveFacts(caller.signal));
      return {
        changed,
        subject: await subject(graph),
        changes: sortByKey(
          progress.changes.filter((one) => seesHolding(viewer, one)),
          changeKey,
        ),
        revision: await this.#parts.snapshots.revisionNow(),
        view: new View(graph, viewer),
      };
    });
  }

  refreshSnapshot(caller: Caller): Promise<Viewer> {
    return this.#audited(
      caller,
      { action: 'refreshSnapshot', input: {}, dryRun: false },
      async (progress) => {
        const viewer = await this.#viewer(caller, this.#parts.liveFacts(caller.signal), progress);
        if (!viewer.isGlobalAdmin)
          throw forbidden(viewer, `does not manage ${this.#parts.policy.topOrganization.text}`);
        await this.#parts.snapshots.refresh();
        return viewer;
      },
    );
  }

  /** Waits for the writes in hand. */
  async settle(): Promise<void> {
    await this.#serial.run(() => undefined);
  }

  async #make<T>(caller: Caller, change: Change<T>, progress: Progress): Promise<Made<T>> {
    const { journal } = progress;
    try {
      // Another writer may get in between the plan and a step. Planning again then finds what is left.
      for (let attempt = 1; ; attempt++) {
        try {
          return await this.#attempt(caller, change, progress);
        } catch (error) {
          const isRace = isFault(
            error,
            'entryExists',
            'noSuchEntry',
            'valueExists',
            'noSuchValue',
            'notLeaf',
            'schema',
          );
          if (!isRace || attempt === ATTEMPTS) throw error;
        }
      }
    } finally {
      if (journal.written) await this.#parts.snapshots.include(journal.written);
    }
  }

  async #attempt<T>(caller: Caller, change: Change<T>, progress: Progress): Promise<Made<T>> {
    const { source, policy, liveFacts } = this.#parts;
    const { journal } = progress;
    const facts = liveFacts(caller.signal);
    const viewer = await this.#viewer(caller, facts, progress);
    if (!viewer.mayWrite) throw forbidden(viewer, 'manages no branch, and may change nothing');

    const graph = new LiveReader(facts);
    const staging = new Staging(source, caller.signal);
    const subject = await change.plan({
      viewer,
      view: new View(graph, viewer),
      graph,
      source,
      staging,
    });
    const rehearsal = rehearse(facts, staging.facts());
    const changes = await judge(rehearsal, viewer, policy);
    if (!journal.hasChanged) progress.changes = changes;
    if (change.dryRun)
      return { viewer, subject, supposed: rehearsal.after, changed: staging.steps.length > 0 };

    caller.signal.throwIfAborted();
    await journal.send(staging);
    if (journal.hasChanged) await this.#verify(journal, viewer);
    else progress.changes = [];
    return { viewer, subject, changed: journal.hasChanged };
  }

  /**
   * Replicas do not lock, so each may pass a write that is wrong only beside the other's. Judged
   * again once it is made, the later of the two is sure to see both, and is taken back.
   */
  async #verify(journal: Journal, viewer: Viewer): Promise<void> {
    try {
      const facts = (await journal.reversal())?.facts() ?? [];
      const forwards = facts.map(({ before, after }) => ({ before: after, after: before }));
      await judge(rehearse(this.#parts.liveFacts(), forwards), viewer, this.#parts.policy);
    } catch (error) {
      await journal.undo();
      throw error;
    }
  }

  /** From the directory as it is now, so that an admin who was revoked a moment ago is refused. */
  async #viewer(caller: Caller, facts: FactSource, progress: Progress): Promise<Viewer> {
    progress.viewer = await viewerOf(new LiveReader(facts), caller.identity, this.#parts.policy);
    return progress.viewer;
  }

  async #audited<T>(
    { identity, remoteAddress }: Caller,
    { action, input, reason, dryRun }: Omit<Change<unknown>, 'plan'>,
    work: (progress: Progress) => Promise<T>,
  ): Promise<T> {
    const progress: Progress = { journal: new Journal(this.#parts.source), changes: [] };
    const record = (ending: Pick<AuditRecord, 'outcome' | 'code' | 'message'>): void => {
      const { viewer, changes, journal } = progress;
      const gained = changes.filter(({ kind }) => kind === 'GAINED').length;
      const name =
        viewer?.name ?? (identity.kind === 'service' ? identity.name : claimedName(identity.user));
      this.#parts.audit({
        caller: { kind: identity.kind, name, dn: viewer?.user?.dn.text },
        credential: identity.credential,
        address: remoteAddress,
        ...{ action, input, reason, dryRun, ...ending },
        ...{ writes: journal.writes, gained, lost: changes.length - gained },
      });
    };
    try {
      const result = await work(progress);
      if (!dryRun) record({ outcome: progress.journal.hasChanged ? 'changed' : 'unchanged' });
      return result;
    } catch (error) {
      const { code, message } =
        error instanceof GatewayError ? error : { code: undefined, message: undefined };
      const isRefusal =
        code !== undefined && code !== 'DIRECTORY_UNAVAILABLE' && !progress.journal.hasChanged;
      if (isRefusal) progress.changes = [];
      record({ outcome: isRefusal ? 'refused' : 'failed', code, message });
      throw error;
    }
  }
}

function claimedName(ref: NodeRef): string {
  if (ref.by === 'dn') return ref.dn.text;
  return ref.by === 'id' ? ref.id : ref.name;
}
