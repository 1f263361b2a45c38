import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { BindRequest, ExtendedRequest } from 'ldapts';
import type { Logger } from 'pino';
import { messageOf } from '../../common/errors.ts';
import { DirectoryError, isDirectoryError } from '../directory-error.ts';
import { LdapClientConnection } from './connection.ts';
import { describeResult } from './describe-result.ts';
import type { LdapOptions } from './ldap-options.ts';
import { RESULT_CODE, resultError } from './result-error.ts';

const START_TLS = '1.3.6.1.4.1.1466.20037';
const TCP_OPTIONS = {
  noDelay: true,
  keepAlive: true,
  keepAliveInitialDelay: 30_000,
  // With this value, a paused socket really stops reading.
  readableHighWaterMark: 1,
};

export function directoryClosedError(): DirectoryError {
  return new DirectoryError(
    'unreachable',
    'The gateway is stopping, and has closed its connections to the directory.',
  );
}

export function searchCancelledError(signal?: AbortSignal): DirectoryError {
  return new DirectoryError('timeout', 'The search was cancelled.', signal?.reason);
}

/**
 * Opens connections in three steps: TCP, TLS and the bind. It keeps using the same server until
 * that server fails, and then tries the other URLs.
 */
export class ConnectionFactory {
  readonly #options: LdapOptions;
  readonly #log: Logger;
  readonly #sockets = new Set<Socket>();
  #urls: readonly string[];
  #isClosed = false;

  constructor(options: LdapOptions, log: Logger) {
    this.#options = options;
    this.#log = log;
    this.#urls = options.urls;
  }

  /** The URL of the server that accepted the latest connection. */
  get url(): string | undefined {
    return this.#urls[0];
  }

  async open(account: LdapOptions['account'], signal?: AbortSignal): Promise<LdapClientConnection> {
    const failures: DirectoryError[] = [];
    for (const url of this.#urls) {
      if (this.#isClosed) throw directoryClosedError();
      try {
        const connection = await this.#openUrl(url, account, signal);
        if (url !== this.url) {
          this.#log.warn({ url, cause: failures[0]?.diagnosis }, 'Moved to another LDAP server');
          this.#urls = [url, ...this.#urls.filter((other) => other !== url)];
        }
        return connection;
      } catch (error) {
        if (signal?.aborted) throw searchCancelledError(signal);
        // LDAP replicas share passwords, so trying a wrong password on each could lock the account.
        if (!isDirectoryError(error, 'unreachable', 'timeout', 'busy', 'serverError', 'tls'))
          throw error;
        failures.push(error);
      }
    }
    const diagnosis = failures.map((failure) => failure.diagnosis).join(' ');
    throw new DirectoryError(failures[0]?.fault ?? 'unreachable', diagnosis, failures[0]?.cause);
  }

  /** Closes every connection that this factory opened. */
  close(): void {
    this.#isClosed = true;
    // Close the newest first. Node crashes if a TCP socket is destroyed before its TLS socket.
    for (const socket of [...this.#sockets].reverse()) socket.destroy();
  }

  async #openUrl(
    url: string,
    account: LdapOptions['account'],
    signal?: AbortSignal,
  ): Promise<LdapClientConnection> {
    const { protocol, hostname, port } = new URL(url);
    const isLdaps = protocol === 'ldaps:';
    const host = hostname.replace(/^\[|\]$/g, '');
    const tcp = connect({ host, port: Number(port || (isLdaps ? 636 : 389)), ...TCP_OPTIONS });
    let socket = this.#track(tcp);
    const disconnect = (): unknown => socket.destroy();
    signal?.addEventListener('abort', disconnect);
    try {
      await this.#waitForSocket(socket, 'connect', url);
      if (!isLdaps && this.#options.startTls) await this.#startTls(socket, url);
      if (isLdaps || this.#options.startTls) {
        const servername = isIP(host) ? undefined : host;
        const { ca } = this.#options;
        socket = this.#track(
          connectTls({ socket, host, servername, ca, rejectUnauthorized: true }),
        );
        await this.#waitForSocket(socket, 'secureConnect', url);
      }
      const connection = new LdapClientConnection(socket, url, this.#options);
      if (account) {
        const { name: dn, password } = account;
        const result = await connection.sendAndWait(
          new BindRequest({ messageId: 0, dn, password }),
        );
        if (result.code !== RESULT_CODE.success) throw resultError(url, 'bind', dn, result);
      }
      return connection;
    } catch (error) {
      disconnect();
      throw error;
    } finally {
      signal?.removeEventListener('abort', disconnect);
    }
  }

  async #startTls(socket: Socket, url: string): Promise<void> {
    const plainConnection = new LdapClientConnection(socket, url, this.#options);
    const result = await plainConnection.sendAndWait(
      new ExtendedRequest({ messageId: 0, oid: START_TLS }),
    );
    if (result.code !== RESULT_CODE.success || !plainConnection.isIdle) {
      const fix = 'Give the server a certificate, or unset LDAP_STARTTLS.';
      throw new DirectoryError(
        'tls',
        `${url} refused StartTLS with ${describeResult(result)}. ${fix}`,
      );
    }
    plainConnection.detach();
  }

  #track(socket: Socket): Socket {
    this.#sockets.add(socket);
    return socket.once('close', () => this.#sockets.delete(socket));
  }

  #waitForSocket(socket: Socket, event: 'connect' | 'secureConnect', url: string): Promise<void> {
    const { timeout, urlSetting } = this.#options;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const diagnosis = `${url} did not answer within ${timeout} ms. Check ${urlSetting}, or raise LDAP_TIMEOUT.`;
        reject(new DirectoryError('timeout', diagnosis));
      }, timeout);
      const fail = (cause: Error): void => {
        clearTimeout(timer);
        // A host name with several addresses fails with an AggregateError, which has no message.
        const first: unknown = cause instanceof AggregateError ? cause.errors[0] : cause;
        const reason = messageOf(first).replace(/\s+/g, ' ').trim();
        const unreachable = `Cannot reach ${url} (${reason}). Check ${urlSetting}, and that the server runs.`;
        const insecure = `TLS with ${url} failed (${reason}). Check LDAP_CA_FILE, and the scheme and host name in ${urlSetting}.`;
        if (event === 'connect') reject(new DirectoryError('unreachable', unreachable, cause));
        else reject(new DirectoryError('tls', insecure, cause));
      };
      const onClose = (): void => fail(new Error('the connection was closed'));
      socket.on('error', fail).once('close', onClose);
      socket.once(event, () => {
        clearTimeout(timer);
        socket.off('close', onClose);
        resolve();
      });
    });
  }
}
