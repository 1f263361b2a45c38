import type { Writable } from 'node:stream';

/** What would steer a terminal, break a line, or reorder the text around it. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const CHUNK_CHARACTERS = 65_536;
const PROGRESS_INTERVAL = 200;
const CLEAR_LINE = '\r\u001b[K';

/** The escapes are JSON's, so a line of JSON means the same afterwards. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** The one way out for results, so that no name can get past `printable`. It waits for the reader. */
export async function print(
  lines: Iterable<string>,
  stream: Writable = process.stdout,
): Promise<void> {
  const write = (text: string): Promise<void> =>
    new Promise((resolve, reject) =>
      stream.write(text, (error) => (error ? reject(error) : resolve())),
    );
  let chunk = '';
  for (const line of lines) {
    chunk += `${printable(line)}\n`;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    await write(chunk);
    chunk = '';
  }
  if (chunk) await write(chunk);
}

export function indentedJson(value: unknown): string[] {
  return JSON.stringify(value, undefined, 2).split('\n');
}

/** One plain line on standard error. */
export function complain(message: string): void {
  clearProgress();
  process.stderr.write(`authz-graph: ${printable(message)}\n`);
}

/** Rows with their columns lined up. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, at) =>
    cells.reduce((widest, row) => Math.max(widest, row[at]?.length ?? 0), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

export function counted(count: number, noun: string, plural: string = `${noun}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? noun : plural}`;
}

/** Null for never. */
export function instant(time: number = Infinity): string | null {
  return time === Infinity ? null : new Date(time).toISOString();
}

/** Runs work that reports a count. The count shows only on a terminal, and only if it takes a while. */
export async function withProgress<T>(
  describe: (count: number) => string,
  work: (report: (count: number) => void) => Promise<T>,
): Promise<T> {
  let shownAt = performance.now();
  try {
    return await work((count) => {
      if (!showsProgress() || performance.now() - shownAt < PROGRESS_INTERVAL) return;
      shownAt = performance.now();
      const room = (process.stderr.columns || 80) - 1;
      process.stderr.write(CLEAR_LINE + printable(describe(count)).slice(0, room));
    });
  } finally {
    clearProgress();
  }
}

function showsProgress(): boolean {
  return process.stderr.isTTY && process.env.TERM !== 'dumb';
}

function clearProgress(): void {
  if (showsProgress()) process.stderr.write(CLEAR_LINE);
}
