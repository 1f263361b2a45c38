import { open, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { lostLines, type Journal } from './journal.ts';

const NEWLINE = 0x0a;
const READ_BYTES = 256 * 1024;
const OPENING = '{"version":';

/**
 * A file that only grows. The system puts each append whole at the end, so processes share it
 * without a lock, and one that is killed leaves at worst a torn line, which nobody was told of.
 */
export class FileJournal implements Journal {
  readonly setting: string = 'POSIX_STATE_FILE';
  readonly #path: string;
  #offset = 0;
  /** The bytes just before the offset, by which a file that was replaced is known. */
  #lastRead = Buffer.alloc(0);

  private constructor(path: string) {
    this.#path = path;
  }

  /** Creates the file, and refuses one that cannot be written or that holds anything else. */
  static async open(path: string): Promise<FileJournal> {
    const head = await using(path, 'a+', (file) => readAt(file, 0, 64));
    // A power cut can leave zeros where a write had not landed.
    const text = head.toString().replace(/[\s\0]/g, '');
    if (!text.startsWith(OPENING) && !OPENING.startsWith(text.replace(/(?<=.)\{.*/, ''))) {
      throw new Error('it holds something other than POSIX numbers');
    }
    if (process.platform !== 'win32') await using(dirname(path), 'r', (folder) => folder.sync());
    return new FileJournal(path);
  }

  read(): Promise<string[]> {
    return using(this.#path, 'r+', async (file) => {
      const known = this.#lastRead;
      if (!known.equals(await readAt(file, this.#offset - known.length, known.length))) {
        throw lostLines();
      }
      const bytes = await wholeLinesAt(file, this.#offset);
      if (bytes.length === 0) return [];
      // Whoever wrote these lines, none is served before it is on the disk.
      await file.datasync();
      this.#offset += bytes.length;
      this.#lastRead = Buffer.from(Buffer.concat([known, bytes.subarray(-256)]).subarray(-256));
      return bytes.toString().split('\n');
    });
  }

  /** The first line break parts it from whatever a killed writer left. */
  async append(line: string): Promise<void> {
    const bytes = Buffer.from(`\n${line}\n`);
    const { bytesWritten } = await using(this.#path, 'a', (file) => file.write(bytes));
    if (bytesWritten < bytes.length) throw new Error('the disk took only a part of a write');
  }

  close(): void {
    // The file is open only while it is read or written.
  }
}

async function using<T>(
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

/** A last line without its line break may still be growing, and is left. */
async function wholeLinesAt(file: FileHandle, position: number): Promise<Buffer> {
  for (let length = READ_BYTES; ; length *= 2) {
    const bytes = await readAt(file, position, length);
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end > 0 || bytes.length < length) return bytes.subarray(0, end);
  }
}
