import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { BindRequest, EqualityFilter, SearchRequest } from 'ldapts';
import type { Benchmark } from './harness/bench.ts';
import { READER_TOKEN } from './harness/gateway-process.ts';
import { SUFFIX } from './harness/layouts.ts';
import { times } from './harness/random.ts';
import { userName } from './harness/reference-directory.ts';
import { megabytes } from './harness/report.ts';
import { cycle, rateOf } from './harness/timing.ts';

const CONNECTIONS = 8;
const QUESTIONS = 20_000;
/** The ends of a bind and of a search that succeeded, which both servers encode alike. */
const BOUND = Buffer.from('61070a010004000400', 'hex');
const FOUND = Buffer.from('65070a010004000400', 'hex');

interface Server {
  url: string;
  bindDn: string;
  password: string;
}

/** It sends bytes made beforehand: a full client would be slower than either server. */
async function dial({ url, bindDn: dn, password }: Server) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').setNoDelay();
  await once(socket, 'connect');
  let waiting: { ending: Buffer; resolve(reply: Buffer): void; reject(error: Error): void };
  let reply: Buffer | undefined;
  socket.on('error', (error) => waiting.reject(error));
  socket.on('data', (chunk: Buffer) => {
    reply = reply ? Buffer.concat([reply, chunk]) : chunk;
    if (reply.subarray(-waiting.ending.length).equals(waiting.ending)) waiting.resolve(reply);
  });
  const ask = (request: Buffer, ending: Buffer) =>
    new Promise<Buffer>((resolve, reject) => {
      [waiting, reply] = [{ ending, resolve, reject }, undefined];
      socket.write(request);
    });
  await ask(new BindRequest({ messageId: 1, dn, password }).write(), BOUND);
  return { socket, search: (request: Buffer) => ask(request, FOUND) };
}

export const measure: Benchmark = async (bench) => {
  const site = await bench.site();
  await using gateway = await site.launch({
    LDAP_LISTEN_URL: 'ldap://127.0.0.1:0',
    POSIX_STATE_FILE: join(bench.folder, 'posix.jsonl'),
  });
  const listener = {
    url: String(gateway.logs.find(({ msg }) => msg === 'Listening for LDAP')?.url),
    bindDn: `cn=reader,ou=services,${SUFFIX}`,
    password: READER_TOKEN,
  };

  /** Each reply must hold the user's name and this attribute. */
  function lookUps(server: Server, attributes: string[], expected: string) {
    const random = bench.random();
    const next = cycle(
      times(QUESTIONS, () => {
        const name = userName(random(site.directory.users));
        const filter = new EqualityFilter({ attribute: 'uid', value: name });
        const search = new SearchRequest({
          messageId: 2,
          baseDN: site.layout.users,
          filter,
          attributes,
        });
        return { name, request: search.write() };
      }),
    );
    return async (seconds: number) => {
      const clients = await Promise.all(times(CONNECTIONS, () => dial(server)));
      return rateOf(seconds, CONNECTIONS, async (lane) => {
        const { name, request } = next();
        const reply = await clients[lane]!.search(request);
        if (!reply.includes(name) || !reply.includes(expected))
          throw new Error(`${name} was not found.`);
      }).finally(() => clients.forEach(({ socket }) => socket.destroy()));
    };
  }

  const shared = ['uid', 'cn', 'mail'];
  const { ours, slapd, whole } = await bench.race('searches/s', {
    ours: lookUps(listener, shared, 'mail'),
    slapd: lookUps(site.slapd, shared, 'mail'),
    whole: lookUps(listener, [], 'memberOf'),
  });
  const added = gateway.memoryAfterLoad.held - site.gateway.memoryAfterLoad.held;
  return [
    {
      work: 'LDAP look-up by uid',
      ours,
      baseline: { name: 'slapd', ...slapd },
      target: { atLeast: 0.5 },
    },
    { work: 'The same with the whole account and memberOf', ours: whole },
    { work: 'Heap that POSIX identities add', ours: megabytes(added) },
  ];
};
