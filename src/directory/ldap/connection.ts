import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { DirectoryError } from '../directory-error.ts';
import { malformedMessageError } from './ber-cursor.ts';
import { EntryDecoder } from './entry-decoder.ts';
import type { LdapOptions } from './ldap-options.ts';
import {
  INTERIM_REPLIES,
  messageSize,
  readReply,
  readResult,
  type LdapReply,
  type LdapResult,
} from './reply.ts';
import type { OutgoingRequest } from './requests.ts';

const READ_AHEAD_BYTES = 2 ** 20;
const MIN_EFFICIENT_READ_BYTES = 8192;
const NO_BYTES: Buffer = Buffer.alloc(0);

/**
 * One socket to an LDAP server, from which a single reader pulls the replies. It never reconnects.
 * The `Client` of ldapts reconnects, and then continues without a bind or without TLS.
 */
export class LdapClientConnection {
  readonly url: string;
  readonly decoder: EntryDecoder = new EntryDecoder();
  readonly #socket: Socket;
  readonly #options: LdapOptions;
  readonly #pendingIds = new Set<number>();
  #lastId = 0;
  #buffer = NO_BYTES;
  #offset = 0;
  #newChunks: Buffer[] = [];
  #newBytes = 0;
  #hasNewData = false;
  #wakeReader: (() => void) | undefined;
  #failure: DirectoryError | undefined;
  #subscription: { readonly id: number; readonly onReply: (reply: LdapReply) => void } | undefined;

  constructor(socket: Socket, url: string, options: LdapOptions) {
    this.url = url;
    this.#socket = socket;
    this.#options = options;
    socket.on('data', this.#onData);
    socket.on('error', (error) => this.#failAsLost(error.message, error));
    socket.on('end', () => this.#failAsLost('the server closed it'));
    socket.on('close', () => this.#failAsLost('it was closed'));
  }

  /**
   * True if the connection is open and has no pending or unread reply. A server sends an
   * unrequested message only to announce that it is disconnecting.
   */
  get isIdle(): boolean {
    const unread = this.#newBytes + this.#buffer.length - this.#offset;
    return !this.#failure && this.#pendingIds.size === 0 && unread === 0;
  }

  /** Sends a request, and returns the message id that its replies will have. */
  send(request: OutgoingRequest): number {
    if (this.#failure) throw this.#failure;
    this.#lastId = (this.#lastId % 0x7fffffff) + 1;
    request.messageId = this.#lastId;
    this.#socket.write(request.write());
    this.#pendingIds.add(this.#lastId);
    return this.#lastId;
  }

  /**
   * Sends a request that stays open beside later requests. `takeReply` passes its replies to
   * `onReply`, and does not return them.
   */
  subscribe(request: OutgoingRequest, onReply: (reply: LdapReply) => void): void {
    this.#subscription = { id: this.send(request), onReply };
  }

  /** Sends a request that has exactly one reply, and waits for the result. */
  async sendAndWait(request: OutgoingRequest): Promise<LdapResult> {
    this.send(request);
    let reply;
    while (!(reply = this.takeReply())) await this.requireMoreData();
    return readResult(reply);
  }

  /** Returns the next reply, or undefined if it has not arrived completely. */
  takeReply(): LdapReply | undefined {
    for (;;) {
      const size = messageSize(this.#buffer, this.#offset);
      const unread = this.#buffer.length - this.#offset;
      if (size !== undefined && size <= unread) {
        const reply = readReply(this.#buffer, this.#offset, (this.#offset += size));
        if (this.#trackReply(reply).id !== this.#subscription?.id) return reply;
        this.#subscription.onReply(reply);
        continue;
      }
      this.#hasNewData = false;
      if (this.#newBytes === 0 || unread + this.#newBytes < (size ?? 0)) return undefined;
      const parts = unread
        ? [this.#buffer.subarray(this.#offset), ...this.#newChunks]
        : this.#newChunks;
      this.#buffer = parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
      this.#offset = this.#newBytes = 0;
      this.#newChunks = [];
    }
  }

  /**
   * Pauses briefly during a large result, so that more bytes arrive in one read. A server writes
   * each entry separately, and reading entries one by one costs twice as much as decoding them.
   */
  async pauseToBuffer(): Promise<void> {
    if (this.#hasNewData || this.#buffer.length >= MIN_EFFICIENT_READ_BYTES) return;
    this.#socket.pause();
    await delay(1);
  }

  /**
   * Waits for more bytes. If none arrive within the timeout, it closes the connection and throws.
   */
  async requireMoreData(): Promise<void> {
    const { timeout } = this.#options;
    if (await this.waitForData(timeout)) return;
    const diagnosis = `${this.url} did not answer within ${timeout} ms. Check the server, or raise LDAP_TIMEOUT.`;
    throw this.#fail(new DirectoryError('timeout', diagnosis));
  }

  /** Waits for more bytes, and returns false if none arrive in time or before `signal` aborts. */
  async waitForData(milliseconds: number, signal?: AbortSignal): Promise<boolean> {
    if (!this.#hasNewData && !this.#failure && !signal?.aborted) {
      this.#socket.resume();
      let timer;
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
        signal?.addEventListener('abort', () => resolve());
        // Let Node poll the sockets once more first, in case the bytes arrived while this process
        // was busy.
        timer = setTimeout(() => setImmediate(resolve), milliseconds);
      });
      clearTimeout(timer);
      this.#wakeReader = undefined;
    }
    if (!this.#hasNewData && this.#failure) throw this.#failure;
    return this.#hasNewData;
  }

  /** Stops reading from the socket, so that StartTLS can take it over. */
  detach(): void {
    this.#socket.off('data', this.#onData);
  }

  /** Closes the socket and discards unread bytes. A waiting reader fails with `reason`. */
  close(reason?: DirectoryError): void {
    this.#buffer = NO_BYTES;
    this.#newChunks = [];
    this.#offset = this.#newBytes = 0;
    this.#hasNewData = false;
    if (reason) this.#fail(reason);
    else this.#failAsLost('it was closed');
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#newChunks.push(chunk);
    this.#newBytes += chunk.length;
    this.#hasNewData = true;
    if (this.#wakeReader) this.#wakeReader();
    else if (this.#newBytes > READ_AHEAD_BYTES) this.#socket.pause();
  };

  #trackReply(reply: LdapReply): LdapReply {
    if (reply.id === 0)
      throw this.#failAsLost(
        `the server sent a notice of disconnection: ${readResult(reply).message}`,
      );
    if (!this.#pendingIds.has(reply.id)) throw this.#fail(malformedMessageError());
    if (!INTERIM_REPLIES.includes(reply.operation)) this.#pendingIds.delete(reply.id);
    return reply;
  }

  #failAsLost(reason: string, cause?: unknown): DirectoryError {
    const diagnosis = `The connection to ${this.url} is lost (${reason}). Check the server and ${this.#options.urlSetting}.`;
    return this.#failure ?? this.#fail(new DirectoryError('unreachable', diagnosis, cause));
  }

  #fail(failure: DirectoryError): DirectoryError {
    this.#failure ??= failure;
    this.#socket.destroy();
    this.#wakeReader?.();
    return this.#failure;
  }
}
