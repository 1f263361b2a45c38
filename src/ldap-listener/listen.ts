import { once } from 'node:events';
import { createServer, isIPv6, type AddressInfo, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { messageOf, SettingError } from '../common/errors.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import { ClientConnection } from './connection.ts';
import { TreeNaming } from './naming.ts';
import type { ListenerOptions } from './options.ts';
import type { LdapSessionDependencies } from './session.ts';

interface LdapListener {
  readonly url: string;
  /** Notifies each client, and frees the port. A search in progress gets no result. */
  close(): Promise<void>;
}

type ListenerDependencies = Omit<LdapSessionDependencies, 'naming' | 'accounts' | 'sizeLimit'> & {
  readonly base: Dn;
};

const HANDSHAKE_TIMEOUT = 10_000;
const LOOPBACK = /^(?:127\.|::1$)/;

/** Starts the read-only LDAP server that serves the snapshot to Unix hosts and applications. */
export async function listenForLdap(
  { host, port, tls, maxConnections, idleTimeout, sizeLimit, roleNames }: ListenerOptions,
  dependencies: ListenerDependencies,
): Promise<LdapListener> {
  const { log, base, allocator } = dependencies;
  const sessionDependencies = {
    ...dependencies,
    naming: new TreeNaming(base, roleNames),
    accounts: allocator.accounts,
    sizeLimit,
  };
  const connections = new Set<ClientConnection>();
  /** Includes the sockets that are still in their TLS handshake. */
  const sockets = new Set<Socket>();
  const server = createTcpOrTlsServer(tls, (socket) => {
    const connection = new ClientConnection(socket, idleTimeout, sessionDependencies);
    connections.add(connection);
    socket.on('close', () => connections.delete(connection));
  });
  server.maxConnections = maxConnections;
  server.once('drop', () => log.warn('LDAP_LISTEN_MAX_CONNECTIONS: connections are being refused'));
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    throw new SettingError('LDAP_LISTEN_URL', `cannot listen (${messageOf(cause)})`, { cause });
  }
  server.on('error', (error) => log.error({ err: error }, 'An LDAP connection was not accepted'));

  const bound = server.address() as AddressInfo;
  const url = `${tls ? 'ldaps' : 'ldap'}://${isIPv6(host) ? `[${host}]` : host}:${bound.port}`;
  log.info({ url }, 'Listening for LDAP');
  if (!tls && !LOOPBACK.test(bound.address)) {
    log.warn('LDAP_LISTEN_URL: passwords and tokens cross the network in clear text; use ldaps://');
  }
  return {
    url,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const connection of connections) {
        connection.disconnect({ name: 'unavailable', message: 'The server is stopping.' });
      }
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

function createTcpOrTlsServer(
  tls: ListenerOptions['tls'],
  serve: (socket: Socket) => void,
): Server {
  const options = { noDelay: true, keepAlive: true };
  if (!tls) return createServer(options, serve);
  try {
    const server = createTlsServer(
      { ...options, ...tls, handshakeTimeout: HANDSHAKE_TIMEOUT },
      serve,
    );
    // Node reports a handshake that times out, but leaves its socket open.
    return server.on('tlsClientError', (_, socket) => socket.destroy());
  } catch (cause) {
    const problem = `is not a PEM certificate for LDAP_LISTEN_KEY_FILE (${messageOf(cause)})`;
    throw new SettingError('LDAP_LISTEN_CERT_FILE', problem, { cause });
  }
}
