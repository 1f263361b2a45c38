import { open, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { AppendLog } from './append-log.ts';

const NEWLINE = 0x0a;
const READ_BYTES = 256 * 1024;
const LINE_PREFIX = '{"version":';

/**
 * An append-only log in a file. The operating system appends each write atomically, so processes
 * share the file without a lock. A killed process leaves at worst a partly written line, and no
 * client has received the UIDs and GIDs in that line.
 */
export class FileAppendLog implements AppendLog {
  readonly setting: string = 'POSIX_STATE_FILE';
  readonly #path: string;
  #offset = 0;
  /** The bytes just before the offset. If they change, the file was replaced. */
  #lastRead = Buffer.alloc(0);

  private constructor(path: string) {
    this.#path = path;
  }

  /** Creates the file if it is missing. Throws if it is not writable or contains other data. */
  static async open(path: string): Promise<FileAppendLog> {
    const head = await withFile(path, 'a+', (file) => readAt(file, 0, 64));
    // After a power failure, the file can contain zeros where a write did not reach the disk.
    const text = head.toString().replace(/[\s\0]/g, '');
    if (!text.startsWith(LINE_PREFIX) && !LINE_PREFIX.startsWith(text.replace(/(?<=.)\{.*/, ''))) {
      throw new Error('it contains something other than POSIX numbers');
    }
    if (process.platform !== 'win32') await withFile(dirname(path), 'r', (folder) => folder.sync());
    return new FileAppendLog(path);
  }

  read(): Promise<string[]> {
    return withFile(this.#path, 'r+', async (file) => {
      const lastRead = this.#lastRead;
      if (!lastRead.equals(await readAt(file, this.#offset - lastRead.length, lastRead.length))) {
        throw new Error(
          'it has lost numbers that were already allocated; restore it from a backup',
        );
      }
      const bytes = await readCompleteLines(file, this.#offset);
      if (bytes.length === 0) return [];
      // A UID or GID must be on the disk before a client gets it, even if another process wrote it.
      await file.datasync();
      this.#offset += bytes.length;
      this.#lastRead = Buffer.from(Buffer.concat([lastRead, bytes.subarray(-256)]).subarray(-256));
      return bytes.toString().split('\n');
    });
  }

  /** The leading line break separates the line from a partial line that a killed process left. */
  async append(line: string): Promise<void> {
    const bytes = Buffer.from(`\n${line}\n`);
    const { bytesWritten } = await withFile(this.#path, 'a', (file) => file.write(bytes));
    if (bytesWritten < bytes.length)
      throw new Error('only a part of a line could be written; the disk may be full');
  }

  close(): void {
    // The file is open only while it is read or written.
  }
}

async function withFile<T>(
  path: string,
  flags: string,
  use: (file: FileHandle) => Promise<T>,
): Promise<T> {
  const file = await open(path, flags);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

/** Skips a last line that has no line break, because another process may still be writing it. */
async function readCompleteLines(file: FileHandle, position: number): Promise<Buffer> {
  for (let length = READ_BYTES; ; length *= 2) {
    const bytes = await readAt(file, position, length);
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end > 0 || bytes.length < length) return bytes.subarray(0, end);
  }
}
