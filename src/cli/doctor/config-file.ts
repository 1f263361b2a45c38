import { escapeUnprintable } from '../../common/unprintable.ts';
import { lstatSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { stringify } from 'yaml';
import { messageOf } from '../../common/errors.ts';
import { cannotWriteError } from '../atomic-file.ts';

export function assertFileDoesNotExist(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) throw cannotWriteError(path, 'it exists already');
}

/** Builds a YAML settings file, and a separate file for each secret. */
export class ConfigFile {
  readonly #path: string;
  readonly #lines: string[] = [];
  readonly #keys = new Set<string>();
  readonly #secrets = new Map<string, string>();
  #heading = '';

  constructor(path: string) {
    this.#path = path;
  }

  has(key: string): boolean {
    return this.#keys.has(key);
  }

  /** Starts a new section, unless the current section has the same heading. */
  section(...heading: string[]): void {
    if (heading.join() === this.#heading) return;
    this.#heading = heading.join();
    this.#lines.push('');
    for (const line of heading) this.comment(line);
  }

  /**
   * Escapes the text, because a line break in a name from the directory would end the YAML comment.
   */
  comment(text: string): void {
    this.#lines.push(`# ${escapeUnprintable(text)}`);
  }

  addLines(lines: readonly string[]): void {
    this.#lines.push(...lines.map(escapeUnprintable));
  }

  set(key: string, value: unknown, { isCommented = false }: { isCommented?: boolean } = {}): void {
    const lines = stringify({ [key]: value }, { lineWidth: 0 })
      .trimEnd()
      .split('\n');
    if (isCommented) for (const line of lines) this.comment(line);
    else {
      this.#keys.add(key);
      this.#lines.push(...lines);
    }
  }

  setSecret(key: string, value: unknown): void {
    const path = resolve(`${this.#path}.${key.toLowerCase().replaceAll('_', '-')}`);
    this.#secrets.set(path, typeof value === 'string' ? value : JSON.stringify(value));
    this.set(`${key}_FILE`, path);
  }

  /** Writes all the files or none, and returns their paths. It never overwrites a file. */
  save(): string[] {
    const written: string[] = [];
    for (const [path, text] of [[this.#path, this.#lines.join('\n')] as const, ...this.#secrets]) {
      try {
        writeFileSync(path, `${text}\n`, { flag: 'wx', mode: 0o600 });
      } catch (error) {
        for (const writtenPath of written) rmSync(writtenPath);
        throw cannotWriteError(path, messageOf(error));
      }
      written.push(path);
    }
    return written;
  }
}
