/** Reports a fault in the file, and does not return. No problem quotes a value: it may be secret. */
export type Fail = (line: number, problem: string) => never;

export interface Line {
  /** Unfolded. Empty for the blank line between records. */
  readonly text: string;
  /** Where it starts in the file, from 1. */
  readonly number: number;
  /** Whether the line before held only spaces, which to a person looks like a blank one. */
  readonly afterSpaces: boolean;
}

/** Cuts text that comes in pieces of any size into lines, and joins the folded ones. */
export class LineUnfolder {
  readonly #onLine: (line: Line) => void;
  readonly #fail: Fail;
  #unended = '';
  #endedOnReturn = false;
  #count = 0;
  #open: { text: string; number: number; afterSpaces: boolean } | undefined;
  #afterSpaces = false;

  constructor(onLine: (line: Line) => void, fail: Fail) {
    this.#onLine = onLine;
    this.#fail = fail;
  }

  push(piece: string): void {
    if (piece === '') return;
    const text = this.#endedOnReturn && piece.startsWith('\n') ? piece.slice(1) : piece;
    this.#endedOnReturn = piece.endsWith('\r');
    const lines = text.includes('\r') ? text.split(/\r\n?|\n/) : text.split('\n');
    lines[0] = this.#unended + (lines[0] ?? '');
    this.#unended = lines.pop() ?? '';
    for (const line of lines) this.#take(line);
  }

  end(): void {
    this.#take(this.#unended);
    if (this.#open) this.#onLine(this.#open);
  }

  #take(line: string): void {
    this.#count++;
    const isIndented = line.startsWith(' ');
    const isSpaces = (isIndented || line.startsWith('\t')) && !/[^ \t]/.test(line);
    if (!isIndented && !isSpaces) {
      if (this.#open) this.#onLine(this.#open);
      // Files that were joined end to end have a byte-order mark where each began.
      const text = line.startsWith('\ufeff') ? line.slice(1) : line;
      this.#open = { text, number: this.#count, afterSpaces: this.#afterSpaces };
    } else if (this.#open && this.#open.text !== '') {
      this.#open.text += line.slice(1);
    } else if (!isSpaces) {
      this.#fail(this.#count, 'it starts with a space, but there is no line for it to continue');
    }
    this.#afterSpaces = isSpaces;
  }
}
