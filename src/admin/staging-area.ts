import type { GatewayError } from '../common/errors.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import { modifiedEntry, renamedEntry } from '../directory/apply-operation.ts';
import { DirectoryError } from '../directory/directory-error.ts';
import type { Modification, Search, WriteOperation } from '../directory/directory.ts';
import { entryId, valuesOf, type Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import { emptyFact, type Fact, type FactChange } from '../model/fact.ts';
import type { GraphNode } from '../model/nodes.ts';
import { idFilterOf, type StepOptions, type WriteStep } from './write-step.ts';

/** An entry as it is in the directory, and as it would be after the steps staged so far. */
interface StagedEntry {
  readonly original: Entry | undefined;
  current: Entry | undefined;
}

/** Reads the directory between two writes, and throws if the change must be planned again. */
export type Check = () => Promise<void>;

const TEMPORARY_ID_PREFIX = 'planned-';

/** Whether this is the temporary id of a staged entry, which the server has not created yet. */
export function isTemporaryId(id: string): boolean {
  return id.startsWith(TEMPORARY_ID_PREFIX);
}

/**
 * Collects the steps of a change, and shows the directory as it would be after them. It never
 * writes to the directory.
 */
export class StagingArea {
  readonly stepsAndChecks: (WriteStep | Check)[] = [];
  /** Set if the steps do only a part of what was asked. It is thrown after they are written. */
  incomplete: GatewayError | undefined;
  readonly #source: GraphDirectory;
  readonly #signal: AbortSignal | undefined;
  readonly #byId = new Map<string, StagedEntry>();
  readonly #byDn = new Map<string, StagedEntry>();
  readonly #expectedByDn = new Map<string, GraphNode>();
  readonly #facts = new WeakMap<Entry, Fact>();
  /** The keys of the DNs whose subtrees have been read. */
  readonly #readSubtrees = new Set<string>();

  constructor(source: GraphDirectory, signal?: AbortSignal) {
    this.#source = source;
    this.#signal = signal;
  }

  get steps(): WriteStep[] {
    return this.stepsAndChecks.filter((item) => typeof item !== 'function');
  }

  /** Records that the plan relies on this node being the entry at its DN. */
  expect(node: GraphNode): void {
    if (!node.origin) this.#expectedByDn.set(node.dn.key, node);
  }

  /**
   * The DN and id that each expected node has after the steps. If the steps delete one of the
   * nodes, nothing is expected: the deletion is final, wherever the other nodes are.
   */
  expectedEntries(): { dn: Dn; id: string }[] {
    const expected = [...this.#expectedByDn.values()].map((node) => {
      const staged = this.#byId.get(node.id);
      if (!staged) return node;
      return staged.current && { dn: staged.current.dn, id: entryId(staged.current) };
    });
    return expected.every((entry) => entry !== undefined) ? expected : [];
  }

  /** Runs the searches on the directory, and applies the staged steps to the entries found. */
  async find(searches: readonly Search[]): Promise<Entry[]> {
    const found = new Set<StagedEntry>();
    const entries = await this.#source.storedEntries(searches, this.#signal);
    await forEachYielding(entries, (entry) => found.add(this.#trackFound(entry)));
    return [...found].flatMap(({ current }) => current ?? []);
  }

  async entryAt(dn: Dn): Promise<Entry | undefined> {
    if (!this.#byDn.has(dn.key)) await this.find(this.#source.searches.byDn([dn]));
    return this.#byDn.get(dn.key)?.current;
  }

  /** Returns an entry that the plan has just seen. Throws if it has been deleted since. */
  async existingEntry(dn: Dn): Promise<Entry> {
    const entry = await this.entryAt(dn);
    if (!entry) throw new DirectoryError('noSuchEntry', `${dn.text} is gone`);
    return entry;
  }

  /** The entry and all entries below it, deepest first. */
  async subtree(dn: Dn): Promise<Entry[]> {
    if (!this.#readSubtrees.has(dn.key)) await this.find([this.#source.searches.subtree(dn)]);
    this.#readSubtrees.add(dn.key);
    const byDepth: Entry[][] = [];
    await forEachYielding(this.#byDn.values(), ({ current }) => {
      if (current?.dn.isWithin(dn)) (byDepth[current.dn.depth] ??= []).push(current);
    });
    return byDepth.reverse().flat();
  }

  async modify(dn: Dn, changes: readonly Modification[], options?: StepOptions): Promise<void> {
    if (changes.length > 0) await this.stage({ type: 'modify', dn, changes }, options);
  }

  async stage(operation: WriteOperation, options?: StepOptions): Promise<void> {
    if (operation.type === 'add') {
      const { dn, attributes } = operation.entry;
      const id = TEMPORARY_ID_PREFIX + String(this.stepsAndChecks.length);
      const parent = this.#byDn.get(dn.parent.key)?.current;
      this.#track(undefined, { dn, attributes: new Map([...attributes, ['entryuuid', [id]]]) });
      const [undo, parentId] = [{ type: 'delete', dn } as const, parent && entryId(parent)];
      this.stepsAndChecks.push({ ...options, operation, undo, id, parentId });
      return;
    }
    const entry = await this.existingEntry(operation.dn);
    const id = entryId(entry);
    const idFilter = isTemporaryId(id) ? undefined : idFilterOf(entry);
    const undo = await this.#simulate(operation, entry);
    this.stepsAndChecks.push({ ...options, operation, undo, id, idFilter });
  }

  /** Adds a check that runs when the steps staged so far have been written. A dry run skips it. */
  check(check: Check): void {
    this.stepsAndChecks.push(check);
  }

  /** Reads an entry's fact only once, because that takes long for a list of many members. */
  factOf(entry: Entry): Fact {
    let fact = this.#facts.get(entry);
    if (!fact) this.#facts.set(entry, (fact = this.#source.reader.read(entry)));
    return fact;
  }

  /** The facts before and after the staged steps, for each entry that the steps change. */
  async factChanges(): Promise<FactChange[]> {
    const changes: FactChange[] = [];
    await forEachYielding(this.#byId, ([id, { original, current }]) => {
      if (original === current) return;
      const before = original ? this.factOf(original) : emptyFact(id);
      const after = current ? this.factOf(current) : emptyFact(id);
      // On a server that has no entry ids, the DN is the id. A move then looks like a deletion and
      // an addition.
      if (after.id === id) changes.push({ before, after });
      else changes.push({ before, after: emptyFact(id) }, { before: emptyFact(after.id), after });
    });
    return changes;
  }

  /** Applies the operation to the staged entries, and returns the operation that undoes it. */
  async #simulate(
    operation: Exclude<WriteOperation, { type: 'add' }>,
    entry: Entry,
  ): Promise<WriteOperation | undefined> {
    const { dn } = operation;
    if (operation.type === 'rename') {
      const { to } = operation;
      await forEachYielding(await this.subtree(dn), (descendant) => {
        this.#replace(
          descendant,
          descendant === entry
            ? renamedEntry(entry, to)
            : { ...descendant, dn: descendant.dn.moved(dn, to) },
        );
      });
      return { type: 'rename', dn: to, to: dn };
    }
    if (operation.type === 'delete') {
      this.#replace(entry, undefined);
      return undefined;
    }
    this.#replace(entry, modifiedEntry(entry, operation.changes));
    return {
      type: 'modify',
      dn,
      changes: operation.changes.map((change) => inverseModification(entry, change)).reverse(),
    };
  }

  /** Throws if the entry was renamed since an earlier read, or has taken another entry's DN. */
  #trackFound(entry: Entry): StagedEntry {
    const [id, { key, text }] = [entryId(entry), entry.dn];
    const staged = this.#byId.get(id);
    const isConsistent = staged
      ? staged.original?.dn.key === key
      : !this.#byDn.has(key) && (this.#expectedByDn.get(key)?.id ?? id) === id;
    if (!isConsistent) throw new DirectoryError('changedMeanwhile', `${text} was just renamed`);
    return staged ?? this.#track(entry, entry);
  }

  #track(original: Entry | undefined, current: Entry): StagedEntry {
    const staged = { original, current };
    this.#byId.set(entryId(current), staged);
    this.#byDn.set(current.dn.key, staged);
    return staged;
  }

  #replace(entry: Entry, next: Entry | undefined): void {
    const staged = this.#byDn.get(entry.dn.key);
    if (!staged) return;
    staged.current = next;
    this.#byDn.delete(entry.dn.key);
    if (next) this.#byDn.set(next.dn.key, staged);
  }
}

function inverseModification(
  entry: Entry,
  { type, attribute, values }: Modification,
): Modification {
  if (type === 'add') return { type: 'delete', attribute, values };
  if (type === 'delete' && values.length > 0) return { type: 'add', attribute, values };
  return { type: 'replace', attribute, values: valuesOf(entry, attribute) };
}
