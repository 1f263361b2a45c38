import type { Writable } from 'node:stream';
import { escapeUnprintable } from '../common/unprintable.ts';

const CHUNK_CHARACTERS = 65_536;
const PROGRESS_INTERVAL = 200;
const CLEAR_LINE = '\r\u001b[K';

/**
 * Writes the lines, and waits if the stream accepts them slowly. Commands print their results
 * through this function, so that every name from the directory is escaped.
 */
export async function printLines(
  lines: Iterable<string>,
  stream: Writable = process.stdout,
): Promise<void> {
  const write = (text: string): Promise<void> =>
    new Promise((resolve, reject) =>
      stream.write(text, (error) => (error ? reject(error) : resolve())),
    );
  let chunk = '';
  for (const line of lines) {
    chunk += `${escapeUnprintable(line)}\n`;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    await write(chunk);
    chunk = '';
  }
  if (chunk) await write(chunk);
}

export function formatJson(value: unknown): string[] {
  return JSON.stringify(value, undefined, 2).split('\n');
}

/** Prints an error or a warning as one line on standard error. */
export function printToStderr(message: string): void {
  clearProgress();
  process.stderr.write(`authz-graph: ${escapeUnprintable(message)}\n`);
}

/** Returns one line for each row, with the columns aligned. */
export function formatTable(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(escapeUnprintable));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

export function formatCount(count: number, noun: string, plural: string = `${noun}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? noun : plural}`;
}

/** Returns an ISO 8601 timestamp, or null if the time is absent or infinite ("never"). */
export function formatTime(time: number = Infinity): string | null {
  return time === Infinity ? null : new Date(time).toISOString();
}

/**
 * Runs `work` and shows the count that it reports. The count appears only on a terminal, and only
 * if the work takes long enough.
 */
export async function withProgress<T>(
  describe: (count: number) => string,
  work: (report: (count: number) => void) => Promise<T>,
): Promise<T> {
  let lastShownAt = performance.now();
  try {
    return await work((count) => {
      if (!canShowProgress() || performance.now() - lastShownAt < PROGRESS_INTERVAL) return;
      lastShownAt = performance.now();
      const width = (process.stderr.columns || 80) - 1;
      process.stderr.write(CLEAR_LINE + escapeUnprintable(describe(count)).slice(0, width));
    });
  } finally {
    clearProgress();
  }
}

function canShowProgress(): boolean {
  return process.stderr.isTTY && process.env.TERM !== 'dumb';
}

function clearProgress(): void {
  if (canShowProgress()) process.stderr.write(CLEAR_LINE);
}
