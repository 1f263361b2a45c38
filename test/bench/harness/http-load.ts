import { once } from 'node:events';
import { connect } from 'node:net';
import type { Contender } from './bench.ts';
import { READER_TOKEN } from './gateway-process.ts';
import { times } from './random.ts';
import { cycle, rateOf } from './timing.ts';

export interface Operation {
  query: string;
  variables: object;
  /** The right answer. */
  data: object;
}

/** A request and its right answer, built before the clock starts. */
export interface Exchange {
  request: Buffer;
  answer: Buffer;
}

export const bodyOf = ({ query, variables }: Operation) => JSON.stringify({ query, variables });
export const answerTo = ({ data }: Operation) => JSON.stringify({ data });

export function exchange(
  operation: Operation,
  { token = READER_TOKEN, consistency }: { token?: string; consistency?: string } = {},
): Exchange {
  const body = bodyOf(operation);
  const head = [
    'POST /graphql HTTP/1.1',
    'Host: 127.0.0.1',
    `Authorization: Bearer ${token}`,
    ...(consistency ? [`Authz-Consistency: ${consistency}`] : []),
    'Content-Type: application/json',
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  return {
    request: Buffer.from(`${head.join('\r\n')}\r\n\r\n${body}`),
    answer: Buffer.from(answerTo(operation)),
  };
}

const END_OF_HEAD = Buffer.from('\r\n\r\n');

/**
 * A keep-alive connection on loopback with one request at a time. It reads only responses that
 * state their length, which makes it far cheaper than any server that it asks.
 */
export async function openConnection(port: number) {
  let pending: { answer: Buffer; resolve(): void; reject(error: Error): void } | undefined;
  let earlier: Buffer | undefined;
  const buffer = Buffer.allocUnsafe(256 * 1024);

  function receive(length: number) {
    const piece = buffer.subarray(0, length);
    const bytes = earlier ? Buffer.concat([earlier, piece]) : piece;
    const headLength = bytes.indexOf(END_OF_HEAD);
    const head = bytes.toString('latin1', 0, headLength);
    const start = headLength + END_OF_HEAD.length;
    const end = start + Number(/content-length: (\d+)/i.exec(head)?.[1] ?? 0);
    earlier = headLength < 0 || bytes.length < end ? Buffer.from(bytes) : undefined;
    if (earlier || !pending) return true;
    if (pending.answer.compare(bytes, start) === 0) pending.resolve();
    else pending.reject(wrongAnswer(head, bytes.toString('utf8', start), String(pending.answer)));
    return true;
  }

  const onread = { buffer, callback: receive };
  const socket = connect({ host: '127.0.0.1', port, noDelay: true, onread });
  socket.on('error', (error) => pending?.reject(error));
  socket.on('close', () => pending?.reject(new Error('The server closed the connection.')));
  await once(socket, 'connect');
  return {
    /** Fails unless the body is the right answer, byte for byte. */
    send: ({ request, answer }: Exchange) =>
      new Promise<void>((resolve, reject) => {
        pending = { answer, resolve, reject };
        socket.write(request, socket.destroyed ? reject : undefined);
      }),
    [Symbol.dispose]: () => void socket.destroy(),
  };
}

function wrongAnswer(head: string, body: string, wanted: string) {
  const differsAt = [...body].findIndex((character, at) => character !== wanted[at]);
  const from = Math.max(0, differsAt - 60);
  const [got, right] = [body, wanted].map((text) => text.slice(from, from + 300));
  return new Error(`A wrong answer (${head.split('\r')[0]}): ${got}\nThe right one: ${right}`);
}

/** Requests a second, times `weight` where one request is many units of work. */
export function httpLoad(
  port: number,
  exchanges: Exchange[],
  { connections = 32, weight = 1 } = {},
): Contender {
  const next = cycle(exchanges);
  return async (seconds) => {
    const open = await Promise.all(times(connections, () => openConnection(port)));
    try {
      return weight * (await rateOf(seconds, connections, (lane) => open[lane]!.send(next())));
    } finally {
      for (const connection of open) connection[Symbol.dispose]();
    }
  };
}
