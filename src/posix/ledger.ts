import { z } from 'zod';
import type { Journal } from './journal.ts';
import { MAX_NUMBER } from './numbers.ts';
import type { Space } from './options.ts';
import { Register } from './register.ts';

type Registers = Readonly<Record<Space, Register>>;

const VERSION = 1;

const Claims = z.array(
  z.object({
    owner: z.string(),
    number: z.int().min(1).max(MAX_NUMBER),
    name: z.optional(z.string().regex(/^\w[\w.-]*$/)),
    wanted: z.optional(z.string()),
    stated: z.optional(z.literal(true)),
  }),
);
const Versioned = z.object({ version: z.int() });
const Line = z.object({ sequence: z.int().min(0), users: Claims, groups: Claims });

/**
 * Every claim ever made, as a journal of numbered lines. Of two lines with one sequence number the
 * first counts, so all who read the journal agree, and no claim rests on a stale reading.
 */
export class Ledger {
  readonly registers: Registers = { user: new Register(), group: new Register() };
  readonly #journal: Journal;
  #sequence = 0;
  /** Once a line could not be understood, nothing after it can be. */
  #damage: Error | undefined;

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  /** Reads what others have added, and tells of each line that counts. */
  async catchUp(onLine?: (line: string) => void): Promise<void> {
    for (;;) {
      if (this.#damage) throw this.#damage;
      const lines = await this.#journal.read();
      if (lines.length === 0) return;
      try {
        for (const line of lines) if (this.#apply(line)) onLine?.(line);
      } catch (error) {
        this.#damage = error as Error;
      }
    }
  }

  draft(): Registers {
    return { user: new Register(this.registers.user), group: new Register(this.registers.group) };
  }

  /** False if another process came first, and the draft must be made again. */
  async commit(draft: Registers): Promise<boolean> {
    const [users, groups] = [draft.user.claims, draft.group.claims];
    if (users.length + groups.length === 0) return true;
    const sequence = this.#sequence;
    await this.catchUp();
    if (this.#sequence !== sequence) return false;

    const ours = JSON.stringify({ version: VERSION, sequence, users, groups });
    let counts = false;
    await this.#journal.append(ours);
    await this.catchUp((line) => (counts ||= line === ours));
    if (this.#sequence === sequence) throw new Error('a write to it did not last');
    return counts;
  }

  #apply(text: string): boolean {
    const json = parseUnlessTorn(text);
    if (json === undefined) return false;
    const version = Versioned.safeParse(json).data?.version;
    if (version !== undefined && version !== VERSION) {
      throw new Error(`it is in format ${version}, and this release reads format ${VERSION}`);
    }
    const line = version && Line.safeParse(json).data;
    if (!line || line.sequence > this.#sequence) {
      throw new Error(
        `its line of sequence ${this.#sequence} is damaged; restore it from a backup`,
      );
    }
    if (line.sequence < this.#sequence) return false;
    for (const claim of line.users) this.registers.user.add(claim);
    for (const claim of line.groups) this.registers.group.add(claim);
    this.#sequence++;
    return true;
  }
}

/** A line that once counted and is now unreadable shows as a gap in the sequence. */
function parseUnlessTorn(text: string): unknown {
  try {
    return text === '' ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}
