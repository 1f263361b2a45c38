import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { BerReader, BerWriter } from 'ldapts';

type Part = (writer: BerWriter) => void;
export type ScriptedReply = (id: number) => Buffer;

const sequence =
  (tag: number, ...parts: Part[]): Part =>
  (writer) => {
    writer.startSequence(tag);
    for (const part of parts) part(writer);
    writer.endSequence();
  };
const octets =
  (value: string | Buffer, tag = 4): Part =>
  (writer) =>
    writer.writeBuffer(Buffer.from(value), tag);
const integer =
  (value: number, tag = 2): Part =>
  (writer) =>
    writer.writeInt(value, tag);
const flag =
  (value: boolean): Part =>
  (writer) =>
    writer.writeBoolean(value);
const control = (oid: string, ...value: Part[]) =>
  sequence(0xa0, sequence(0x30, octets(oid), sequence(4, sequence(0x30, ...value))));

export const ber = { sequence, octets, integer, flag, control };

export const message =
  (...parts: Part[]): ScriptedReply =>
  (id) => {
    const writer = new BerWriter();
    sequence(0x30, integer(id), ...parts)(writer);
    return writer.buffer;
  };

export function entry(
  dn: string,
  values: Record<string, (string | Buffer)[]>,
  ...controls: Part[]
) {
  const attributes = Object.entries(values).map(([name, list]) =>
    sequence(0x30, octets(name), sequence(0x31, ...list.map((value) => octets(value)))),
  );
  return message(sequence(0x64, octets(dn), sequence(0x30, ...attributes)), ...controls);
}

export function done(code = 0, ...controls: Part[]) {
  return message(sequence(0x65, integer(code, 10), octets(''), octets('')), ...controls);
}

/** The answer to the search of the root DSE, which comes before a client's first search. */
export const NO_ROOT_DSE = [done()];

/**
 * Answers the nth request with the nth list of replies, and later requests with the last list. It
 * sends what no real test server does: forced ranges, empty pages and invalid messages.
 */
export async function startScriptedServer(script: ScriptedReply[][]) {
  const requests: Buffer[] = [];
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.setNoDelay().on('error', () => {}));
    socket.on('data', (request) => {
      const reader = new BerReader(request);
      reader.readSequence();
      const id = reader.readInt()!;
      const replies = script[requests.push(request) - 1] ?? script.at(-1)!;
      socket.write(Buffer.concat(replies.map((reply) => reply(id))));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    settings: { LDAP_URL: `ldap://127.0.0.1:${(server.address() as AddressInfo).port}` },
    requests,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}
