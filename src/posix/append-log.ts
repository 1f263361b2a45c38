/** A durable, append-only list of lines. All processes that share it read the same order. */
export interface AppendLog {
  /** The name of the setting that configures this log, for error messages. */
  readonly setting: string;
  /**
   * Returns the next unread lines, or an empty list at the end of the log. Throws if lines that
   * were read earlier have disappeared, and cannot be restored.
   */
  read(): Promise<readonly string[]>;
  /** Tries to append a line. Only a later `read` shows whether another process was faster. */
  append(line: string): Promise<void>;
  close(): void;
}

/** The log has lost lines that were read earlier, and has other lines in their place. */
export class ReplacedLinesError extends Error {
  readonly lostLines: readonly string[];
  readonly newLines: readonly string[];

  constructor(lostLines: readonly string[], newLines: readonly string[]) {
    super(
      'it has lost numbers that were already allocated, and has been written to since then; restart this gateway',
    );
    this.lostLines = lostLines;
    this.newLines = newLines;
  }
}
