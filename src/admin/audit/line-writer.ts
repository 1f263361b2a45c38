import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { escapeUnprintable } from '../../common/unprintable.ts';

/** A slow reader may delay the process by `MAX_WAIT` milliseconds in each `WAIT_PERIOD`. */
const MAX_WAIT = 1_000;
const WAIT_PERIOD = 60_000;

const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;
const SLEEP_CELL = new Int32Array(new SharedArrayBuffer(4));

/**
 * Writes lines of JSON synchronously, so that a written line survives SIGKILL. `process.stdout`
 * cannot do that. If a pipe is full, it queues the line in memory, and then keeps the process from
 * exiting.
 */
class LineWriter {
  readonly #destination: string;
  /** The end of a line that was only partly written. It is written before the next line. */
  #unwritten: Buffer = Buffer.alloc(0);
  #periodStart = -Infinity;
  #waited = 0;

  constructor(destination: string) {
    this.#destination = destination;
  }

  /** Throws if the destination cannot be opened. */
  check(): void {
    this.#withDescriptor(() => undefined);
  }

  /** Throws unless the operating system has accepted the whole line. */
  write(json: string): void {
    this.#withDescriptor((descriptor) => {
      while (this.#unwritten.length > 0) this.#writePart(descriptor, this.#unwritten);
      this.#writePart(descriptor, Buffer.from(`${escapeUnprintable(json)}\n`));
      while (this.#unwritten.length > 0) this.#writePart(descriptor, this.#unwritten);
    });
  }

  #withDescriptor(use: (descriptor: number) => void): void {
    const destination = this.#destination;
    if (destination === 'stdout' || destination === 'stderr') {
      // Node makes a pipe non-blocking when the stream is first used. A worker thread has no `fd`.
      const stream: { fd?: number } = process[destination];
      use(stream.fd ?? (destination === 'stdout' ? 1 : 2));
      return;
    }
    const descriptor = openSync(destination, APPEND, 0o640);
    try {
      use(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }

  #writePart(descriptor: number, bytes: Buffer): void {
    for (;;) {
      try {
        this.#unwritten = bytes.subarray(writeSync(descriptor, bytes));
        return;
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
        this.#waitForReader();
      }
    }
  }

  #waitForReader(): void {
    const start = performance.now();
    if (start - this.#periodStart >= WAIT_PERIOD) [this.#periodStart, this.#waited] = [start, 0];
    if (this.#waited >= MAX_WAIT) throw new Error('the pipe is full, and its reader is too slow');
    Atomics.wait(SLEEP_CELL, 0, 0, 1);
    this.#waited += performance.now() - start;
  }
}

// All users of a standard stream share one writer, so that no line starts inside another line.
const STANDARD_STREAMS = new Map(['stdout', 'stderr'].map((name) => [name, new LineWriter(name)]));

/**
 * `destination` is `stdout`, `stderr` or a file path. A file is opened again for each line, so it
 * can be rotated at any time.
 */
export function lineWriterFor(destination: string): LineWriter {
  return STANDARD_STREAMS.get(destination) ?? new LineWriter(destination);
}
