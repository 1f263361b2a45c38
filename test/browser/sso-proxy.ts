import { once } from 'node:events';
import { createServer, request, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline, type Duplex } from 'node:stream';

/** A loopback proxy that serves the gateway under /authz/, and names `user` on every request. */
export async function startSsoProxy(gateway: string, user: string) {
  const tunnels = new Set<Duplex>();
  const forward = ({ url, method, headers }: IncomingMessage) =>
    request(gateway + url!.slice('/authz'.length), {
      method,
      headers: { ...headers, 'auth-user': user },
    });

  const server = createServer((asked, response) => {
    if (!asked.url!.startsWith('/authz/')) return void response.writeHead(404).end();
    const onward = forward(asked).on('response', (answer) => {
      pipeline(answer, response.writeHead(answer.statusCode!, answer.headers), () => {});
    });
    pipeline(
      asked,
      onward.on('error', () => response.destroy()),
      () => {},
    );
  });
  server.on('upgrade', (asked, socket) => {
    tunnels.add(socket);
    forward(asked)
      .on('error', () => socket.destroy())
      .on('upgrade', (answer, upstream) => {
        const headers = Object.entries(answer.headers).map(
          ([name, value]) => `${name}: ${value}\r\n`,
        );
        socket.write(`HTTP/1.1 101 Switching Protocols\r\n${headers.join('')}\r\n`);
        pipeline(socket, upstream, socket, () => {});
      })
      .end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/authz/`,
    async [Symbol.asyncDispose]() {
      for (const tunnel of tunnels) tunnel.destroy();
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
}
