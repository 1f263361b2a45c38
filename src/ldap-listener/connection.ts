import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { messageSize } from '../directory/ldap/reply.ts';
import { Refusal, type Result } from './protocol.ts';
import { readMessage, type Message } from './read-request.ts';
import type { Outlet } from './search.ts';
import { Session, type SessionParts } from './session.ts';
import { disconnectionNotice, resultReply } from './write-reply.ts';

const MAX_MESSAGE_BYTES = 128 * 1024;
const WRITE_BYTES = 32 * 1024;
const TURN_MILLISECONDS = 8;
const NO_BYTES = Buffer.alloc(0);

/**
 * One client's socket. Requests are answered in order, and no faster than the client reads, so
 * what a connection holds is bounded in both directions.
 */
export class Connection implements Outlet {
  readonly #socket: Socket;
  readonly #session: Session;
  readonly #idle: NodeJS.Timeout;
  #input: Buffer = NO_BYTES;
  #output: Buffer[] = [];
  #outputBytes = 0;
  #turnEndsAt = 0;
  #isServing = false;

  constructor(socket: Socket, idleTimeout: number, parts: SessionParts) {
    this.#socket = socket;
    this.#session = new Session(parts, this, socket.remoteAddress);
    // Not the socket's own timeout, which a byte now and then would put off for ever.
    this.#idle = setTimeout(() => socket.destroy(), idleTimeout).unref();
    socket.on('close', () => clearTimeout(this.#idle));
    socket.on('error', () => socket.destroy());
    socket.on('data', (chunk: Buffer) => {
      this.#input = this.#input.length === 0 ? chunk : Buffer.concat([this.#input, chunk]);
      if (this.#input.length > MAX_MESSAGE_BYTES) socket.pause();
      if (!this.#isServing) void this.#serve();
    });
  }

  get needsPause(): boolean {
    return this.#outputBytes >= WRITE_BYTES || performance.now() > this.#turnEndsAt;
  }

  send(bytes: Buffer): void {
    this.#output.push(bytes);
    this.#outputBytes += bytes.length;
  }

  async pause(): Promise<void> {
    const socket = this.#socket;
    this.#flush();
    if (socket.writableNeedDrain) await drained(socket);
    await setImmediate();
    if (!socket.writable) throw new Refusal('unavailable', 'The connection is closed.');
    this.#idle.refresh();
    this.#turnEndsAt = performance.now() + TURN_MILLISECONDS;
  }

  /** Does not wait for a client that is not reading. */
  disconnect(result?: Result): void {
    if (result) this.send(disconnectionNotice(result));
    this.#flush();
    this.#socket.destroy();
  }

  async #serve(): Promise<void> {
    this.#isServing = true;
    this.#turnEndsAt = performance.now() + TURN_MILLISECONDS;
    try {
      for (let message = this.#take(); message; message = this.#take()) {
        // By the time that an abandon is read, what it names is done.
        if (message === 'abandon') continue;
        if (message === 'unbind') {
          this.disconnect();
          return;
        }
        if (this.needsPause || this.#socket.writableNeedDrain) await this.pause();
        this.send(resultReply(message.id, message.replyTag, await this.#session.answer(message)));
        this.#idle.refresh();
      }
      this.#flush();
      this.#socket.resume();
      this.#isServing = false;
    } catch (error) {
      const notLdap = { name: 'protocolError', message: 'The message is not LDAP.' } as const;
      this.disconnect(error instanceof Refusal ? error.result : notLdap);
    }
  }

  #take(): Message | undefined {
    const input = this.#input;
    const size = messageSize(input, 0);
    if (size !== undefined && size > MAX_MESSAGE_BYTES) {
      throw new Refusal('protocolError', `A message may have ${MAX_MESSAGE_BYTES} bytes at most.`);
    }
    if (size === undefined || size > input.length) return undefined;
    this.#input = size === input.length ? NO_BYTES : input.subarray(size);
    return readMessage(input, 0, size);
  }

  #flush(): void {
    if (this.#outputBytes > 0 && this.#socket.writable) {
      this.#socket.write(Buffer.concat(this.#output, this.#outputBytes));
    }
    this.#output = [];
    this.#outputBytes = 0;
  }
}

/** Settles also when the socket closes. */
function drained(socket: Socket): Promise<void> {
  return new Promise((resolve) => {
    const settle = (): void => {
      socket.off('drain', settle).off('close', settle);
      resolve();
    };
    socket.on('drain', settle).on('close', settle);
  });
}
