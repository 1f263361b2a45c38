import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { DirectoryError } from '../directory-error.ts';
import { malformed } from './ber-cursor.ts';
import { EntryDecoder } from './entry-decoder.ts';
import type { LdapOptions } from './ldap-options.ts';
import {
  INTERIM_REPLIES,
  messageSize,
  readReply,
  readResult,
  type Reply,
  type Result,
} from './reply.ts';
import type { Request } from './requests.ts';

const READ_AHEAD_BYTES = 2 ** 20;
const WORTHWHILE_READ_BYTES = 8192;
const NO_BYTES: Buffer = Buffer.alloc(0);

/**
 * One socket to a server, whose replies are pulled by one reader. It never dials again: ldapts's
 * Client does, and then goes on unbound or in clear text.
 */
export class Connection {
  readonly url: string;
  readonly entries: EntryDecoder = new EntryDecoder();
  readonly #socket: Socket;
  readonly #options: LdapOptions;
  readonly #unanswered = new Set<number>();
  #lastId = 0;
  #buffer = NO_BYTES;
  #at = 0;
  #arrived: Buffer[] = [];
  #arrivedBytes = 0;
  #hasNews = false;
  #wake: (() => void) | undefined;
  #failure: DirectoryError | undefined;

  constructor(socket: Socket, url: string, options: LdapOptions) {
    this.url = url;
    this.#socket = socket;
    this.#options = options;
    socket.on('data', this.#onData);
    socket.on('error', (error) => this.#lose(error.message, error));
    socket.on('end', () => this.#lose('the server closed it'));
    socket.on('close', () => this.#lose('it was closed'));
  }

  /** Open, with no reply owed or unread. A server speaks unasked only to say that it is leaving. */
  get isIdle(): boolean {
    const unread = this.#arrivedBytes + this.#buffer.length - this.#at;
    return !this.#failure && this.#unanswered.size === 0 && unread === 0;
  }

  /** Returns the id that the replies will carry. */
  send(request: Request): number {
    if (this.#failure) throw this.#failure;
    this.#lastId = (this.#lastId % 0x7fffffff) + 1;
    request.messageId = this.#lastId;
    this.#socket.write(request.write());
    this.#unanswered.add(this.#lastId);
    return this.#lastId;
  }

  /** For a request that has one reply. */
  async ask(request: Request): Promise<Result> {
    this.send(request);
    let reply;
    while (!(reply = this.take())) await this.more();
    return readResult(reply);
  }

  /** The next reply, if all of it has arrived. */
  take(): Reply | undefined {
    for (;;) {
      const size = messageSize(this.#buffer, this.#at);
      const unread = this.#buffer.length - this.#at;
      if (size !== undefined && size <= unread) {
        return this.#accept(readReply(this.#buffer, this.#at, (this.#at += size)));
      }
      this.#hasNews = false;
      if (this.#arrivedBytes === 0 || unread + this.#arrivedBytes < (size ?? 0)) return undefined;
      const parts = unread ? [this.#buffer.subarray(this.#at), ...this.#arrived] : this.#arrived;
      this.#buffer = parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
      this.#at = this.#arrivedBytes = 0;
      this.#arrived = [];
    }
  }

  /**
   * Lets bytes pile up for a moment, amid a large result. A server writes each entry by itself, and
   * reading them one by one costs twice as much as decoding them.
   */
  async gather(): Promise<void> {
    if (this.#hasNews || this.#buffer.length >= WORTHWHILE_READ_BYTES) return;
    this.#socket.pause();
    await delay(1);
  }

  /** Waits for more bytes. A server that sends none in time loses the connection. */
  async more(): Promise<void> {
    const { timeout } = this.#options;
    if (await this.hears(timeout)) return;
    const diagnosis = `${this.url} did not answer within ${timeout} ms. Check the server, or raise LDAP_TIMEOUT.`;
    throw this.#fail(new DirectoryError('timeout', diagnosis));
  }

  /** Whether more bytes come within so many milliseconds. */
  async hears(milliseconds: number): Promise<boolean> {
    if (!this.#hasNews && !this.#failure) {
      this.#socket.resume();
      let timer;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        // Sockets are polled once more first, in case it was this process that stalled.
        timer = setTimeout(() => setImmediate(resolve), milliseconds);
      });
      clearTimeout(timer);
      this.#wake = undefined;
    }
    if (!this.#hasNews && this.#failure) throw this.#failure;
    return this.#hasNews;
  }

  /** Gives up the socket, for StartTLS. */
  detach(): void {
    this.#socket.off('data', this.#onData);
  }

  /** Whatever is unread is dropped, and the reader fails with `reason`. */
  close(reason?: DirectoryError): void {
    this.#buffer = NO_BYTES;
    this.#arrived = [];
    this.#at = this.#arrivedBytes = 0;
    this.#hasNews = false;
    if (reason) this.#fail(reason);
    else this.#lose('it was closed');
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#arrived.push(chunk);
    this.#arrivedBytes += chunk.length;
    this.#hasNews = true;
    if (this.#wake) this.#wake();
    else if (this.#arrivedBytes > READ_AHEAD_BYTES) this.#socket.pause();
  };

  #accept(reply: Reply): Reply {
    if (reply.id === 0) throw this.#lose(`the server gave notice: ${readResult(reply).message}`);
    if (!this.#unanswered.has(reply.id)) throw this.#fail(malformed());
    if (!INTERIM_REPLIES.includes(reply.operation)) this.#unanswered.delete(reply.id);
    return reply;
  }

  #lose(how: string, cause?: unknown): DirectoryError {
    const diagnosis = `The link to ${this.url} is lost (${how}). Check the server and ${this.#options.urlSetting}.`;
    return this.#failure ?? this.#fail(new DirectoryError('unreachable', diagnosis, cause));
  }

  #fail(failure: DirectoryError): DirectoryError {
    this.#failure ??= failure;
    this.#socket.destroy();
    this.#wake?.();
    return this.#failure;
  }
}
