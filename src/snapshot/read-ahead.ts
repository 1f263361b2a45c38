import type { Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { assertNotLagging, lagsBehind, readPosition } from './position.ts';

/**
 * In a directory that is written without a pause, each change can need another search, so that the
 * feed never catches up. After this many milliseconds, only the first search is waited for.
 */
const MAX_CATCH_UP_WAIT = 1_000;

/**
 * Tracks how far the searches for one draft may be ahead of the feed. A search sees the server's
 * current state. Mixing that with the feed's older changes could publish a state that never existed,
 * so the draft waits until the feed has reached the position of the searches.
 */
export class ReadAhead {
  readonly #source: GraphDirectory;
  /** The server's position after the latest search. */
  position: Position | undefined;
  isWaiting = false;
  #first: { readonly position: Position | undefined; readonly until: number } | undefined;
  #hasRead = false;

  constructor(source: GraphDirectory) {
    this.#source = source;
  }

  /** Records that the draft has received the results of a search. */
  onRead(): void {
    this.#hasRead = true;
  }

  async mustWaitForFeed(feedPosition: Position | undefined): Promise<boolean> {
    if (this.#hasRead) {
      this.position = await readPosition(this.#source);
      assertNotLagging(this.position, feedPosition);
      this.#first ??= { position: this.position, until: performance.now() + MAX_CATCH_UP_WAIT };
      this.#hasRead = false;
    }
    const first = this.#first;
    const awaited = first && performance.now() > first.until ? first.position : this.position;
    return (this.isWaiting = lagsBehind(feedPosition, awaited));
  }
}
