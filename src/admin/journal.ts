import { isFault, type DirectoryError } from '../directory/directory-error.ts';
import type { Operation } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../graph/dn.ts';
import type { Written } from '../snapshot/own-writes.ts';
import { badInput } from './input.ts';
import { isPlanned, Staging, type Step } from './staging.ts';

/** Sends the steps of one change, and remembers them, over as many attempts as it takes. */
export class Journal {
  /** Each write that the directory took, for the audit log. */
  readonly writes: string[] = [];
  readonly #source: GraphDirectory;
  readonly #ids = new Set<string>();
  readonly #dns: Dn[] = [];
  readonly #done: Step[] = [];

  constructor(source: GraphDirectory) {
    this.#source = source;
  }

  /** Whether any step stands. */
  get hasChanged(): boolean {
    return this.#done.length > 0;
  }

  /** Whatever may have been written. After a lost link, that includes the step in hand. */
  get written(): Written | undefined {
    return this.#ids.size + this.#dns.length > 0
      ? { ids: [...this.#ids], dns: this.#dns }
      : undefined;
  }

  async send(staging: Staging): Promise<void> {
    for (const { before, after } of staging.facts()) {
      if (!isPlanned(after.id)) this.#ids.add(before.id);
    }
    for (const step of staging.steps) {
      if (step.operation.type === 'add') this.#dns.push(step.operation.entry.dn);
      if (step.isImplied || (await this.#write(step.operation))) this.#done.push(step);
    }
  }

  /** The directory as it is now, with these steps taken back on paper. Undefined after a deletion. */
  async reversal(): Promise<Staging | undefined> {
    const staging = new Staging(this.#source);
    for (const { undo, isImplied } of this.#done.toReversed()) {
      if (!undo) return undefined;
      await staging.stage(undo, isImplied).catch((error: unknown) => {
        if (!isFault(error, 'noSuchEntry', 'noSuchValue', 'valueExists')) throw error;
      });
    }
    return staging;
  }

  async undo(): Promise<void> {
    for (let step = this.#done.at(-1); step?.undo; step = this.#done.at(-1)) {
      // A container that someone else has since used stays.
      await (step.isImplied ? undefined : this.#write(step.undo))?.catch((error: unknown) => {
        if (!isFault(error, 'notLeaf')) throw error;
      });
      this.#done.pop();
    }
  }

  /** False where there was nothing left to remove. */
  async #write(operation: Operation): Promise<boolean> {
    const dn = operation.type === 'add' ? operation.entry.dn : operation.dn;
    try {
      await this.#source.directory.write(operation);
    } catch (error) {
      if (isFault(error, 'noSuchEntry') && operation.type === 'delete') return false;
      if (isFault(error, 'noSuchValue') && removesOneValue(operation)) return false;
      throw isFault(error, 'schema') ? this.#explain(error, operation) : error;
    }
    this.writes.push(`${operation.type} ${dn.text}`);
    return true;
  }

  #explain(error: DirectoryError, operation: Operation): Error {
    const { linkClass } = this.#source.layout;
    const values =
      operation.type === 'add'
        ? operation.entry.attributes.get('objectclass')
        : operation.type === 'modify'
          ? operation.changes.flatMap((change) => change.values)
          : [];
    if (!values?.includes(linkClass)) return error;
    return badInput(
      `The directory's schema does not allow this change. Links to organizations and admins need the object class ${linkClass} (LDAP_LINK_OBJECT_CLASS).`,
    );
  }
}

function removesOneValue(operation: Operation): boolean {
  const [change, ...others] = operation.type === 'modify' ? operation.changes : [];
  return change?.type === 'delete' && change.values.length === 1 && others.length === 0;
}
