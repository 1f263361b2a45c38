import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { BerReader } from 'ldapts';

/** The tags of the requests to modify, add, delete and rename. */
const WRITE_TAGS = [0x66, 0x68, 0x4a, 0x6c];
/** The controls that open a feed: sync in the mode refreshAndPersist, DirSync, and persistent search. */
const FEED_CONTROL =
  // eslint-disable-next-line no-control-regex -- the pattern matches BER bytes
  /1\.3\.6\.1\.4\.1\.4203\.1\.9\.1\.1.{4,12}\x0a\x01\x03|1\.2\.840\.113556\.1\.4\.841|2\.16\.840\.1\.113730\.3\.4\.3\x01/s;

/** Starts a loopback proxy that lets a test act between any two requests of one gateway. */
export async function startLdapProxy(target: string) {
  const sockets = new Set<Socket>();
  const feeds = new Set<Socket>();
  const proxy = {
    /** Each request waits for this function, and is then sent to the server. */
    beforeRequest: undefined as ((isWrite: boolean) => Promise<void>) | undefined,
    isRefusing: false,
    isFeedPaused: false,
    cut() {
      for (const socket of sockets) socket.destroy();
    },
    pauseFeed() {
      proxy.isFeedPaused = true;
      for (const feed of feeds) feed.pause();
    },
    repair() {
      proxy.isRefusing = proxy.isFeedPaused = false;
      for (const feed of feeds) feed.resume();
    },
  };

  async function forwardRequests(client: Socket, upstream: Socket) {
    let buffered = Buffer.alloc(0);
    for await (const chunk of client) {
      buffered = Buffer.concat([buffered, chunk]);
      for (;;) {
        const reader = new BerReader(buffered);
        if (reader.readSequence() === null || reader.remain < reader.length) break;
        const request = buffered.subarray(0, reader.offset + reader.length);
        buffered = buffered.subarray(request.length);
        reader.readInt();
        await proxy.beforeRequest?.(WRITE_TAGS.includes(reader.peek()!));
        if (FEED_CONTROL.test(request.toString('latin1'))) feeds.add(upstream);
        if (proxy.isFeedPaused && feeds.has(upstream)) upstream.pause();
        upstream.write(request);
      }
    }
  }

  const server = createServer((client) => {
    if (proxy.isRefusing) return void client.destroy();
    const upstream = connect(Number(new URL(target).port), '127.0.0.1');
    for (const socket of [client, upstream]) {
      sockets.add(socket.setNoDelay().on('error', () => {}));
      socket.on('close', () => [sockets, feeds].forEach((set) => set.delete(socket)));
    }
    upstream.on('data', (chunk) => client.write(chunk)).on('close', () => client.destroy());
    void forwardRequests(client, upstream)
      .catch(() => {})
      .finally(() => upstream.end().resume());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(proxy, {
    url: `ldap://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async stop() {
      proxy.cut();
      await once(server.close(), 'close');
    },
  });
}
