import { randomUUID } from 'node:crypto';
import type { Identity } from '../auth/identity.ts';
import { View } from '../auth/view.ts';
import {
  forbidden,
  manages,
  resolveViewer,
  type GlobalAdminPolicy,
  type Viewer,
} from '../auth/viewer.ts';
import { GatewayError } from '../common/errors.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import type { FactSource } from '../live/fact-source.ts';
import { LiveReader } from '../live/live-reader.ts';
import type { Fact } from '../model/fact.ts';
import type { ProviderGraph } from '../providers/provider-graph.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import type { AuditLog } from './audit/audit-log.ts';
import {
  describeChange,
  runAudited,
  type AuditedRequest,
  type ChangeProgress,
} from './audit/run-audited.ts';
import { ChangeQueues } from './change-queues.ts';
import { ChangeWriter, isRace } from './change-writer.ts';
import { authorizeEffects, type EffectsResult } from './effects.ts';
import { explainFailure } from './explain-failure.ts';
import { checkDescription, checkOptional } from './input.ts';
import type { MutationContext, Plan, ResultFinder } from './mutation-context.ts';
import { NamedEntries } from './named-entries.ts';
import { assertNamedEntriesInPlace } from './race-checks.ts';
import { simulate, type ProposedChange } from './simulation.ts';
import { StagingArea } from './staging-area.ts';
import { dryRunView, mayNameHolder, visibleImpact, type AccessImpact } from './visible-result.ts';
import { describeWrite, type WriteStep } from './write-step.ts';

/** Who sent a request, and from where. */
export interface Caller {
  readonly identity: Identity;
  readonly remoteAddress: string | undefined;
  readonly signal: AbortSignal;
  /** Called before the first write. From then on, the change goes on even if `signal` aborts. */
  readonly onWrite?: () => void;
}

/** One mutation: its plan, and what the audit log records about it. */
export interface ChangeRequest<T> extends AuditedRequest {
  readonly plan: Plan<T>;
  readonly isRevocation?: boolean;
}

/** What a change did, or what it would do in a dry run. */
export interface ChangeOutcome<T> {
  readonly changed: boolean;
  /** The node or edge that the change was about. */
  readonly result: T | undefined;
  readonly impact: AccessImpact;
  readonly revision: string;
  /**
   * The graph after the change (simulated in a dry run). It is seen with the rights that the caller
   * had before the change.
   */
  readonly view: View;
}

interface AdministrationDependencies {
  /** The server that takes the writes. The reads that decide a write go to this server too. */
  readonly source: GraphDirectory;
  readonly liveFacts: (signal?: AbortSignal) => FactSource;
  readonly snapshots: Snapshots;
  readonly providers: ProviderGraph;
  readonly policy: GlobalAdminPolicy;
  readonly audit: AuditLog;
  readonly readOnly: boolean;
}

interface ApplyResult<T> {
  readonly viewer: Viewer;
  readonly findResult: ResultFinder<T>;
  readonly changed: boolean;
  /** The graph after the change, unless it must still be read live. */
  readonly graph?: GraphReader;
  /** Set if the change did only a part of what was asked. */
  readonly incomplete: GatewayError | undefined;
}

const NO_EFFECTS: EffectsResult = { changes: [], conflicts: new Set() };
const MAX_ATTEMPTS = 5;

/** The write pipeline that every change passes: plan, authorize, write, verify, publish, audit. */
export class Administration {
  readonly #dependencies: AdministrationDependencies;
  readonly #queues = new ChangeQueues();

  constructor(dependencies: AdministrationDependencies) {
    this.#dependencies = dependencies;
  }

  get isReadOnly(): boolean {
    return this.#dependencies.readOnly;
  }

  async change<T>(caller: Caller, change: ChangeRequest<T>): Promise<ChangeOutcome<T>> {
    const { audit, readOnly } = this.#dependencies;
    const progress = this.#newProgress();
    const explain = (error: unknown): never => {
      throw explainFailure(error, caller.signal, progress.writer);
    };
    const applied = await runAudited(audit, caller, change, progress, async () => {
      if (readOnly) throw new GatewayError('READ_ONLY', 'This gateway is read-only.');
      checkOptional('reason', change.reason, checkDescription);
      const apply = (): Promise<ApplyResult<T>> => this.#applyWithRetries(caller, change, progress);
      const result = await this.#queues.run(change, caller.signal, apply).catch(explain);
      if (result.incomplete) throw result.incomplete;
      return result;
    });
    return this.#describeOutcome(caller, change, progress, applied).catch(explain);
  }

  refreshSnapshot(caller: Caller): Promise<Viewer> {
    const { audit, liveFacts, policy, snapshots, providers } = this.#dependencies;
    const request = { action: 'refreshSnapshot', input: {}, dryRun: false };
    const progress = this.#newProgress();
    return runAudited(audit, caller, request, progress, async () => {
      const viewer = await this.#loadViewer(caller, liveFacts(caller.signal), progress);
      if (!viewer.isGlobalAdmin)
        throw forbidden(viewer, `does not manage ${policy.topOrganization.text}`);
      await snapshots.refresh();
      await providers.refresh();
      return viewer;
    });
  }

  /** Waits until all running and queued changes have finished. */
  waitForChanges(): Promise<void> {
    return this.#queues.waitUntilEmpty();
  }

  async #describeOutcome<T>(
    caller: Caller,
    { dryRun }: ChangeRequest<T>,
    { named: { nodes }, effects }: ChangeProgress,
    { viewer, changed, findResult, graph: knownGraph }: ApplyResult<T>,
  ): Promise<ChangeOutcome<T>> {
    const { liveFacts, snapshots } = this.#dependencies;
    const graph = knownGraph ?? new LiveReader(liveFacts(caller.signal));
    const [result, revision] = await Promise.all([findResult(graph), snapshots.revisionNow()]);
    const impact = visibleImpact(viewer, nodes, effects.changes);
    const view = dryRun ? dryRunView(graph, viewer, nodes) : new View(graph, viewer);
    return { changed, result, impact, revision, view };
  }

  #newProgress(): ChangeProgress {
    const writer = new ChangeWriter(this.#dependencies.source);
    return { changeId: randomUUID(), writer, named: new NamedEntries(), effects: NO_EFFECTS };
  }

  async #applyWithRetries<T>(
    caller: Caller,
    change: ChangeRequest<T>,
    progress: ChangeProgress,
  ): Promise<ApplyResult<T>> {
    const { writer } = progress;
    const undo = async (shouldUndo?: (step: WriteStep) => boolean): Promise<void> => {
      const { viewer, named } = progress;
      if (viewer) await writer.undo(() => this.#newContext(viewer, named), shouldUndo);
    };
    try {
      // Another writer may change the directory between our plan and our writes. The next attempt
      // plans again, and so finds the steps that are still needed.
      for (let attempt = 1; ; attempt++) {
        try {
          return await this.#attempt(caller, change, progress);
        } catch (error) {
          if (!isRace(error) || attempt === MAX_ATTEMPTS) throw error;
          await undo(({ isNewReference }) => isNewReference === true);
        }
      }
    } catch (error) {
      await undo();
      throw error;
    } finally {
      if (writer.writtenEntries)
        await this.#dependencies.snapshots.includeOwnWrite(writer.writtenEntries);
    }
  }

  async #attempt<T>(
    caller: Caller,
    change: ChangeRequest<T>,
    progress: ChangeProgress,
  ): Promise<ApplyResult<T>> {
    const { providers, policy, liveFacts, audit, snapshots } = this.#dependencies;
    const { writer } = progress;
    const facts = liveFacts(caller.signal);
    const viewer = await this.#loadViewer(caller, facts, progress);
    if (!viewer.canWrite) throw forbidden(viewer, 'manages no branch, and may change nothing');

    const mutation = this.#newContext(viewer, progress.named, facts, caller.signal);
    const { staging } = mutation;
    const findResult = await change.plan(mutation);
    const rights = { viewer, policy, mayName: mayNameHolder(viewer, progress.named.nodes) };
    const planned = await staging.factChanges();
    const simulation = await simulate(snapshots, facts, planned);
    const effects = await authorizeEffects({ ...simulation, ...rights }, providers, {
      signal: caller.signal,
    });
    // A plan that finishes an earlier attempt sees only a part of the change's effects.
    if (!writer.hasChanged) progress.effects = effects;
    const applied = {
      findResult,
      viewer: withNewSystems(
        viewer,
        planned.map(({ after }) => after),
      ),
    };
    if (change.dryRun) {
      const changed = staging.steps.length > 0;
      if (!changed) await assertNamedEntriesInPlace(mutation);
      return { ...applied, graph: simulation.after, changed, incomplete: staging.incomplete };
    }

    caller.signal.throwIfAborted();
    const plannedWrites = staging.steps.flatMap(({ operation, isDoneByServer }) =>
      isDoneByServer ? [] : describeWrite(operation),
    );
    if (plannedWrites.length > 0) {
      audit.intent({ ...describeChange(caller, change, progress), plannedWrites });
      caller.onWrite?.();
    }
    await writer.send(staging);
    if (!writer.hasChanged) progress.effects = NO_EFFECTS;
    const graph = writer.hasChanged
      ? await this.#verify(writer, rights, progress.effects)
      : undefined;
    await assertNamedEntriesInPlace(mutation);
    return { ...applied, graph, changed: writer.hasChanged, incomplete: staging.incomplete };
  }

  /** Without a signal, the reads go on after the caller has gone. A started change needs that. */
  #newContext(
    viewer: Viewer,
    named: NamedEntries,
    facts: FactSource = this.#dependencies.liveFacts(),
    signal?: AbortSignal,
  ): MutationContext {
    const { source } = this.#dependencies;
    const graph = new LiveReader(facts);
    const [view, staging] = [new View(graph, viewer), new StagingArea(source, signal)];
    const readAgain = (): MutationContext => this.#newContext(viewer, named);
    return { viewer, view, graph, source, staging, named, readAgain };
  }

  /**
   * Checks the change again after it is written. Replicas take no locks, so two of them may each
   * allow a write that is wrong only together with the other. For example, one puts group A in B
   * while the other puts B in A. The replica that checks last always sees both writes, and undoes
   * its own change. Returns the graph after the change, if that is in memory.
   */
  async #verify(
    writer: ChangeWriter,
    rights: Pick<ProposedChange, 'viewer' | 'policy' | 'mayName'>,
    effectsBeforeWrite: EffectsResult,
  ): Promise<GraphReader | undefined> {
    const { liveFacts, providers, snapshots } = this.#dependencies;
    const undoChanges = await (await writer.stageUndo()).factChanges();
    const writtenChanges = undoChanges.map(({ before, after }) => ({
      before: after,
      after: before,
    }));
    const simulation = await simulate(snapshots, liveFacts(), writtenChanges);
    await authorizeEffects({ ...simulation, ...rights }, providers, {
      earlier: effectsBeforeWrite,
    });
    return simulation.renewGraphs ? undefined : simulation.after;
  }

  /** Reads the caller's rights live, so that an admin who has just lost them is refused. */
  async #loadViewer(caller: Caller, facts: FactSource, progress: ChangeProgress): Promise<Viewer> {
    progress.viewer = await resolveViewer(
      new LiveReader(facts),
      caller.identity,
      this.#dependencies.policy,
    );
    return progress.viewer;
  }
}

/**
 * Adds the systems that the change creates or renames, if the viewer manages them. A viewer's
 * systems are stored by name, so the caller could otherwise not see these systems in the result.
 */
function withNewSystems(viewer: Viewer, facts: readonly Fact[]): Viewer {
  const names = facts.flatMap(({ node }) =>
    node?.kind === 'system' && manages(viewer, node) ? [node.nameKey] : [],
  );
  return { ...viewer, systemKeys: new Set([...viewer.systemKeys, ...names]) };
}
