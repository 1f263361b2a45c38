import { DirectoryError, isDirectoryError } from '../directory/directory-error.ts';
import type { WriteOperation } from '../directory/directory.ts';
import { entryId, type Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import type { Filter } from '../ldap-syntax/filter.ts';
import type { WrittenEntries } from '../snapshot/own-writes.ts';
import type { MutationContext } from './mutation-context.ts';
import { readIdentities } from './other-names.ts';
import { explainSchemaError } from './schema-error.ts';
import { isTemporaryId, StagingArea, type Check } from './staging-area.ts';
import { undoOperation } from './undo-step.ts';
import {
  describeWrite,
  idFilterOf,
  requiringValues,
  withAssertion,
  type WriteStep,
} from './write-step.ts';

type UndoableStep = WriteStep & { readonly undo: WriteOperation };

const MAX_UNDO_ATTEMPTS = 3;
/** This leaves most of the connection pool to other requests. */
const PARALLEL_DELETIONS = 4;
const MIN_STEPS_FOR_PARALLEL = 100;

/** Whether a step failed because another writer changed the directory after the plan was made. */
export function isRace(error: unknown): boolean {
  return (
    isDirectoryError(error, 'entryExists', 'noSuchEntry', 'notLeaf') ||
    isDirectoryError(error, 'valueExists', 'noSuchValue', 'changedMeanwhile')
  );
}

/**
 * Sends the steps of one change to the directory. It remembers the steps of all attempts, so that
 * they can be audited and undone.
 */
export class ChangeWriter {
  /** A description of each write that the directory accepted, for the audit log. */
  readonly writes: string[] = [];
  readonly #source: GraphDirectory;
  readonly #ids = new Set<string>();
  readonly #dns: Dn[] = [];
  /** The steps that were made and not undone. */
  readonly #completed: WriteStep[] = [];
  #hasLostReply = false;

  constructor(source: GraphDirectory) {
    this.#source = source;
  }

  /** Whether this change has made a write that has not been undone. */
  get hasChanged(): boolean {
    return this.#completed.length > 0;
  }

  /** Whether a write got no reply, so that it is unknown whether the directory has made it. */
  get hasLostReply(): boolean {
    return this.#hasLostReply;
  }

  /**
   * The entries that may have been written. After a lost connection, this includes the entry of the
   * step that got no reply.
   */
  get writtenEntries(): WrittenEntries | undefined {
    return this.#ids.size + this.#dns.length > 0
      ? { ids: [...this.#ids], dns: this.#dns }
      : undefined;
  }

  /** Writes the steps, and runs each of the plan's checks at its place between them. */
  async send(staging: StagingArea): Promise<void> {
    for (const { before, after } of await staging.factChanges()) {
      if (!isTemporaryId(after.id)) this.#ids.add(before.id);
    }
    const addedIds = new Map<string, string>();
    for (const group of groupDeletions(staging.stepsAndChecks)) {
      const sent = group.map((item) =>
        typeof item === 'function' ? item() : this.#sendStep(item, addedIds),
      );
      // An error is thrown only when it is known what has become of the other steps.
      await Promise.allSettled(sent);
      await Promise.all(sent);
    }
  }

  /**
   * Stages the undo of each step since the last deletion, on the current directory. Writes nothing.
   */
  async stageUndo(): Promise<StagingArea> {
    const staging = new StagingArea(this.#source);
    for (const { undo, id } of this.#undoableSteps()) {
      if (undo.type === 'add') continue;
      const entry = (await staging.entryAt(undo.dn).catch(ignoreRace)) ?? (await this.#find(id));
      if (entry) await staging.stage({ ...undo, dn: entry.dn }).catch(ignoreRace);
    }
    return staging;
  }

  /**
   * Undoes the steps since the last deletion, because a deletion cannot be undone. If a step got no
   * reply, nothing is undone, because it is unknown whether that step was written.
   */
  async undo(
    readAgain: () => MutationContext,
    shouldUndo: (step: WriteStep) => boolean = () => true,
  ): Promise<void> {
    if (this.#hasLostReply) return;
    for (const step of this.#undoableSteps().filter(shouldUndo)) {
      if (step.isDoneByServer || (await this.#undoStep(step, readAgain)))
        this.#completed.splice(this.#completed.lastIndexOf(step), 1);
    }
  }

  #undoableSteps(): UndoableStep[] {
    const lastDeletion = this.#completed.findLastIndex(({ undo }) => !undo);
    return this.#completed.slice(lastDeletion + 1).reverse() as UndoableStep[];
  }

  /** `addedIds` has the server's id of each entry that was added, by its temporary id. */
  async #sendStep(step: WriteStep, addedIds: Map<string, string>): Promise<void> {
    const { operation, requires, idFilter, isDoneByServer } = step;
    if (operation.type === 'add') this.#dns.push(operation.entry.dn);
    try {
      if (!isDoneByServer) await this.#write(requiringValues(operation, requires), idFilter);
    } catch (error) {
      // Another writer, such as slapd's refint overlay, has removed the value or has rewritten it.
      // The checks of the plan find out which.
      if (isDirectoryError(error, 'noSuchValue') && removesOneValue(operation)) return;
      throw error;
    }
    const serverId = (id: string): string => addedIds.get(id) ?? id;
    const completed = { ...step, id: serverId(step.id) };
    this.#completed.push(completed);
    if (operation.type !== 'add') return;
    // With its id, a new entry can still be found after a rename.
    const entry = await this.#findAdded(
      operation.entry.dn,
      step.parentId && serverId(step.parentId),
    );
    if (!entry) return;
    completed.id = entryId(entry);
    addedIds.set(step.id, completed.id);
    this.#ids.add(completed.id);
  }

  async #findAdded(dn: Dn, parentId: string | undefined): Promise<Entry | undefined> {
    const [entry] = await readIdentities(this.#source, [dn]);
    if (entry || parentId === undefined) return entry;
    const parent = await this.#find(parentId);
    return parent && (await readIdentities(this.#source, [parent.dn.below(dn.rdnText)]))[0];
  }

  /** Returns false if the step remains, for example because a new entry now has entries below it. */
  async #undoStep(step: UndoableStep, readAgain: () => MutationContext): Promise<boolean> {
    for (let attempt = 1; ; attempt++) {
      const entry = await this.#find(step.id);
      // An entry that is not found may only be hidden by LDAP_USER_SEARCH_FILTER.
      const operation = entry
        ? await undoOperation(readAgain(), step, step.undo, entry)
        : step.undo;
      try {
        await this.#write(operation, entry ? idFilterOf(entry) : step.idFilter);
        return true;
      } catch (error) {
        ignoreRace(error);
        if (!entry) return !isTemporaryId(step.id);
        // If the values differ at every attempt, another writer has replaced what the step wrote.
        if (attempt === MAX_UNDO_ATTEMPTS)
          return isDirectoryError(error, 'noSuchValue', 'valueExists');
      }
    }
  }

  async #find(id: string): Promise<Entry | undefined> {
    return (await this.#source.storedEntries(this.#source.searches.byId([id])))[0];
  }

  async #write(operation: WriteOperation, idFilter: Filter | undefined): Promise<void> {
    const conditional = await withAssertion(this.#source, operation, idFilter ? [idFilter] : []);
    try {
      await this.#source.directory.write(conditional);
    } catch (error) {
      this.#hasLostReply ||= isDirectoryError(error, 'unreachable', 'timeout');
      if (!isDirectoryError(error, 'schema')) throw error;
      // The plan saw other members in the list, but another writer has removed them since. The LDAP
      // schema forbids an empty list, so the next attempt must add `EMPTY_MEMBER`.
      if (removesOneValue(operation)) throw new DirectoryError('changedMeanwhile', error.diagnosis);
      throw explainSchemaError(error, operation, this.#source.layout);
    }
    this.writes.push(describeWrite(operation));
  }
}

/**
 * Splits a plan into groups that can be sent at the same time. Only deletions in one folder share a
 * group, because their order does not matter, and a large group has thousands of them.
 */
function groupDeletions<T extends WriteStep | Check>(items: readonly T[]): T[][] {
  const folderOf = (item: WriteStep | Check | undefined): string | undefined =>
    typeof item === 'object' && item.operation.type === 'delete'
      ? item.operation.dn.parent.key
      : undefined;
  const size = items.length < MIN_STEPS_FOR_PARALLEL ? 1 : PARALLEL_DELETIONS;
  const groups: T[][] = [];
  for (const item of items) {
    const [group, folder] = [groups.at(-1), folderOf(item)];
    if (group && group.length < size && folder !== undefined && folder === folderOf(group[0]))
      group.push(item);
    else groups.push([item]);
  }
  return groups;
}

function ignoreRace(error: unknown): undefined {
  if (!isRace(error)) throw error;
}

function removesOneValue(operation: WriteOperation): boolean {
  const [change, ...others] = operation.type === 'modify' ? operation.changes : [];
  return change?.type === 'delete' && change.values.length === 1 && others.length === 0;
}
