import { z } from 'zod';
import { ReplacedLinesError, type AppendLog } from './append-log.ts';
import { MAX_NUMBER } from './numbers.ts';
import type { IdSpace } from './options.ts';
import { ReservationIndex, type Reservation } from './reservations.ts';

type IndexesBySpace = Readonly<Record<IdSpace, ReservationIndex>>;

export type SpacedReservation = Reservation & { readonly space: IdSpace };

const FORMAT_VERSION = 1;

/** The stored form of `Reservation`, which explains the fields. */
const ReservationsSchema = z.array(
  z.object({
    owner: z.string(),
    number: z.int().min(1).max(MAX_NUMBER),
    name: z.optional(z.string().regex(/^\w[\w.-]*$/)),
    wanted: z.optional(z.string()),
    stated: z.optional(z.literal(true)),
  }),
);
const VersionSchema = z.object({ version: z.int() });
const LineSchema = z.object({
  sequence: z.int().min(0),
  users: ReservationsSchema,
  groups: ReservationsSchema,
});

/**
 * Stores every reservation of a POSIX name, UID or GID, as lines with sequence numbers in an
 * append-only log. If two lines have the same sequence number, only the first is accepted. So all
 * processes agree, and no reservation is based on outdated data.
 */
export class ReservationStore {
  readonly indexes: IndexesBySpace = {
    user: new ReservationIndex(),
    group: new ReservationIndex(),
  };
  readonly #appendLog: AppendLog;
  #sequence = 0;
  /**
   * Set when a line is invalid or was replaced. It is never cleared, because later lines depend on
   * that line.
   */
  #corruptionError: Error | undefined;
  #lostReservations: SpacedReservation[] = [];

  constructor(appendLog: AppendLog) {
    this.#appendLog = appendLog;
  }

  /** Reads the new lines of the log, and calls `onLine` for each accepted line. */
  async catchUp(onLine?: (line: string) => void): Promise<void> {
    for (;;) {
      if (this.#corruptionError) throw this.#corruptionError;
      const lines = await this.#appendLog.read().catch((error: unknown) => {
        if (error instanceof ReplacedLinesError) {
          this.#corruptionError = error;
          this.#lostReservations = findLostReservations(error);
        }
        throw error;
      });
      if (lines.length === 0) return;
      try {
        for (const line of lines) if (this.#apply(line)) onLine?.(line);
      } catch (error) {
        this.#corruptionError = error as Error;
      }
    }
  }

  /**
   * Returns each reservation that the log has lost for good, once. Another process may give its
   * number or its name to another owner.
   */
  takeLostReservations(): SpacedReservation[] {
    return this.#lostReservations.splice(0);
  }

  /** Returns indexes that collect new reservations, without changing the store until `commit`. */
  createDraft(): IndexesBySpace {
    return {
      user: new ReservationIndex(this.indexes.user),
      group: new ReservationIndex(this.indexes.group),
    };
  }

  /** Returns false if another process wrote first. The caller must then build a new draft. */
  async commit(draft: IndexesBySpace): Promise<boolean> {
    const [users, groups] = [draft.user.reservations, draft.group.reservations];
    if (users.length + groups.length === 0) return true;
    const sequence = this.#sequence;
    await this.catchUp();
    if (this.#sequence !== sequence) return false;

    const ownLine = JSON.stringify({ version: FORMAT_VERSION, sequence, users, groups });
    let isAccepted = false;
    await this.#appendLog.append(ownLine);
    await this.catchUp((line) => (isAccepted ||= line === ownLine));
    if (this.#sequence === sequence)
      throw new Error('a line that was just written to it is missing');
    return isAccepted;
  }

  // The caller puts the store's setting before each error message, so "it" means the store.
  #apply(text: string): boolean {
    const json = tryParseLine(text);
    if (json === undefined) return false;
    const version = VersionSchema.safeParse(json).data?.version;
    if (version !== undefined && version !== FORMAT_VERSION) {
      throw new Error(
        `it is in format ${version}, and this release reads format ${FORMAT_VERSION}`,
      );
    }
    const line = version && LineSchema.safeParse(json).data;
    if (!line || line.sequence > this.#sequence) {
      throw new Error(
        `its line of sequence ${this.#sequence} is damaged; restore the whole store from a backup`,
      );
    }
    if (line.sequence < this.#sequence) return false;
    for (const reservation of line.users) this.indexes.user.add(reservation);
    for (const reservation of line.groups) this.indexes.group.add(reservation);
    this.#sequence++;
    return true;
  }
}

function findLostReservations({ lostLines, newLines }: ReplacedLinesError): SpacedReservation[] {
  const keyOf = ({ space, owner, number, name }: SpacedReservation): string =>
    JSON.stringify([space, owner, number, name]);
  const keptKeys = new Set(newLines.flatMap(reservationsIn).map(keyOf));
  return lostLines.flatMap(reservationsIn).filter((lost) => !keptKeys.has(keyOf(lost)));
}

function reservationsIn(text: string): SpacedReservation[] {
  const { users = [], groups = [] } = LineSchema.safeParse(tryParseLine(text)).data ?? {};
  return [
    ...users.map((reservation) => ({ ...reservation, space: 'user' as const })),
    ...groups.map((reservation) => ({ ...reservation, space: 'group' as const })),
  ];
}

/**
 * Returns undefined for a partly written line. If a line was accepted earlier and is now
 * unreadable, the gap in the sequence numbers reveals the damage.
 */
function tryParseLine(text: string): unknown {
  try {
    return text === '' ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}
