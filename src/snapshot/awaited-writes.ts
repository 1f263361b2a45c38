import { EventEmitter } from 'node:events';
import { positionIncludes, type Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { areUnrelated, lagsBehind, readPosition } from './position.ts';

/** How many milliseconds a mutation waits for the feed to deliver its write. */
const MAX_WAIT = 1_000;

interface AwaitedWrite {
  readonly position: Position;
  /** When the write had ended, by the monotonic clock. */
  readonly endedAt: number;
  readonly resolve: (isDelivered: boolean) => void;
  readonly timer: NodeJS.Timeout;
  isOverdue: boolean;
}

/**
 * Lets a write of this process reach the snapshot through the change feed. The feed delivers the
 * writes of all clients in order. A write that overtook the feed could add a user to a group whose
 * role another client has just revoked, and the snapshot would show a role that was never held.
 *
 * It emits `wait` when a write begins to wait.
 */
export class AwaitedWrites extends EventEmitter<{ wait: [] }> {
  readonly #writes: GraphDirectory;
  readonly #isSameServer: boolean;
  readonly #awaited = new Set<AwaitedWrite>();

  /** `isSameServer` is false if the feed comes from a replica of the server that takes the writes. */
  constructor(writes: GraphDirectory, isSameServer: boolean) {
    super();
    this.#writes = writes;
    this.#isSameServer = isSameServer;
  }

  /** Whether the snapshot lacks a write that has been reported to its caller as finished. */
  get isAnyOverdue(): boolean {
    for (const { isOverdue } of this.#awaited) if (isOverdue) return true;
    return false;
  }

  /**
   * Waits until the feed has delivered every write so far, or is overdue with it. Returns false if
   * the caller must put its write into the snapshot itself. That is so for a replica that is behind,
   * because it can stay behind for hours. It is also so if the feed's position, `reached`, cannot be
   * compared with that of the server that took the write.
   */
  async waitForFeed(reached: Position | undefined): Promise<boolean> {
    const endedAt = performance.now();
    const position = await readPosition(this.#writes).catch(() => undefined);
    if (!position || (reached && areUnrelated(reached, position))) return false;
    return new Promise((resolve) => {
      const onTimeout = (): void => {
        if (this.#isSameServer) write.isOverdue = true;
        else this.#awaited.delete(write);
        resolve(this.#isSameServer);
      };
      const timer = setTimeout(onTimeout, this.isAnyOverdue ? 0 : MAX_WAIT);
      const write: AwaitedWrite = { position, endedAt, resolve, timer, isOverdue: false };
      this.#awaited.add(write);
      this.emit('wait');
    });
  }

  /** Called when the snapshot has all writes up to `reached`, and what was read from `readAt` on. */
  async onPublished(reached: Position | undefined, readAt: number): Promise<void> {
    const earlier = [...this.#awaited].filter(({ endedAt }) => endedAt <= readAt);
    const isDelivered = (write: AwaitedWrite): boolean => positionIncludes(reached, write.position);
    // A server that was restored from a backup will never deliver the writes that it has lost.
    const hasNoMore =
      earlier.some((write) => write.isOverdue && !isDelivered(write)) &&
      (await readPosition(this.#writes).then(
        (latest) => !lagsBehind(reached, latest),
        () => false,
      ));
    for (const write of hasNoMore ? earlier : earlier.filter(isDelivered)) {
      this.#awaited.delete(write);
      clearTimeout(write.timer);
      write.resolve(true);
    }
  }
}
