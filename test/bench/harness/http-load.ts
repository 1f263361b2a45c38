import { once } from 'node:events';
import { connect } from 'node:net';
import type { Contender } from './bench.ts';
import { READER_TOKEN } from './gateway-process.ts';
import { times } from './random.ts';
import { wrongAnswer } from './report.ts';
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

const END_OF_HEAD = '\r\n\r\n';
const END_OF_HEAD_NUMBER = Buffer.from(END_OF_HEAD).readUInt32BE();
/** Above this share of its time, the load generator may be what limits the rate. */
const TOO_BUSY = 0.9;

/** The usual case is told without parsing: the head ends, and the right answer follows. */
function carries(response: Buffer, answer: Buffer) {
  const start = response.length - answer.length;
  return (
    start > END_OF_HEAD.length &&
    response.readUInt32BE(start - END_OF_HEAD.length) === END_OF_HEAD_NUMBER &&
    answer.compare(response, start) === 0
  );
}

function isWhole(response: Buffer) {
  const headLength = response.indexOf(END_OF_HEAD);
  const stated = /content-length: (\d+)/i.exec(response.toString('latin1', 0, headLength));
  const length = headLength + END_OF_HEAD.length + Number(stated?.[1] ?? 0);
  return headLength >= 0 && response.length >= length;
}

/** A keep-alive connection on loopback, with one request at a time and no chunked responses. */
export async function openConnection(port: number) {
  let pending: { answer: Buffer; resolve(): void; reject(error: Error): void } | undefined;
  let earlier: Buffer | undefined;
  const buffer = Buffer.allocUnsafe(256 * 1024);

  function receive(length: number) {
    const piece = buffer.subarray(0, length);
    const bytes = earlier ? Buffer.concat([earlier, piece]) : piece;
    earlier = undefined;
    if (pending && carries(bytes, pending.answer)) pending.resolve();
    else if (isWhole(bytes))
      pending?.reject(
        wrongAnswer(String(bytes).split(END_OF_HEAD)[1] ?? '', String(pending.answer)),
      );
    else earlier = Buffer.from(bytes);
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
      const before = process.cpuUsage();
      const rate = await rateOf(seconds, connections, (lane) => open[lane]!.send(next()));
      const { user, system } = process.cpuUsage(before);
      if (user + system > TOO_BUSY * seconds * 1e6) {
        console.error('The load generator filled a core, so a rate may be too low.');
      }
      return weight * rate;
    } finally {
      for (const connection of open) connection[Symbol.dispose]();
    }
  };
}
