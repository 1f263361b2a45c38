import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback link to a loopback directory that can hold its answers back, and loses none. */
export async function startSlowLink(port: number) {
  const sockets = new Set<Socket>();
  const held: [Socket, Buffer][] = [];
  let allowance = Infinity;
  let trigger: { text: string; bytes: number } | undefined;
  const server = createServer((client) => {
    const directory = connect(port, '127.0.0.1');
    for (const [one, other] of [
      [client, directory],
      [directory, client],
    ] as const) {
      sockets.add(one.on('error', () => {}).on('close', () => other.destroy()));
    }
    client.pipe(directory);
    client.on('data', (chunk) => {
      if (trigger && chunk.includes(trigger.text)) allowance = trigger.bytes;
    });
    directory.on('data', (chunk) => {
      allowance -= chunk.length;
      if (allowance < 0) held.push([client, chunk]);
      else client.write(chunk);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return {
    url: `ldap://127.0.0.1:${(server.address() as AddressInfo).port}`,
    holdAfter: (bytes: number) => void (allowance = bytes),
    /** The same, from the first request that holds this text. */
    holdAfterRequest: (text: string, bytes: number) => void (trigger = { text, bytes }),
    isHolding: () => held.length > 0,
    release() {
      allowance = Infinity;
      for (const [client, chunk] of held.splice(0)) client.write(chunk);
    },
  };
}
