import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { startCommand } from '../cli/run.ts';
import { clientFor } from '../support/client.ts';
import { readJsonLines, tokenOf } from '../support/gateway.ts';
import { freePort } from '../support/server-process.ts';
import { startLdapProxy } from './ldap-proxy.ts';

/** A role that a gateway says is held. `userId` is the user's id in the API. */
export interface Yes {
  userId: string;
  username: string;
  role: string;
}

export type Replica = Awaited<ReturnType<typeof startReplica>>;

const USERS = 'users(first: 100) { nodes { id username effectiveRoles { role { name } } } }';
const EVENTS = `subscription ($after: String) {
  accessChanged(after: $after) { changes { kind userId username roleName } }
}`;

export const cacheKey = ({ username, role }: Omit<Yes, 'userId'>) => `${username} ${role}`;

/** In events, a username that two users share holds no roles. */
export const withoutAmbiguous = <T extends { username: string }>(items: T[], usernames: string[]) =>
  items.filter(({ username }) => usernames.indexOf(username) === usernames.lastIndexOf(username));

/** Starts a gateway in its own process, which reaches the directory through its own proxy. */
export async function startReplica(settings: Record<string, string>) {
  const proxy = await startLdapProxy(settings.LDAP_URL!);
  const folder = await mkdtemp(join(tmpdir(), 'replica-'));
  const [auditLog, intentLog] = [join(folder, 'audit.log'), join(folder, 'intent.log')];
  await Promise.all([auditLog, intentLog].map((file) => writeFile(file, '')));
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const as = (consistency?: string) => clientFor(url, tokenOf('root'), consistency);
  const environment = {
    ...settings,
    LDAP_URL: proxy.url,
    PORT: String(port),
    AUDIT_LOG: auditLog,
    AUDIT_INTENT_LOG: intentLog,
    AUTH_TOKENS: JSON.stringify([{ service: 'root', access: 'admin', token: tokenOf('root') }]),
  };
  let command: ReturnType<typeof startCommand> | undefined;
  let output: { stdout: string; stderr: string } | undefined;
  let stream: ReturnType<ReturnType<typeof as>['subscribe']> | undefined;
  let cache = new Set<string>();

  /** Returns every role of every user, and the revision of the answer. Throws if there is an error. */
  async function ask(reader: 'snapshot' | 'live', more = '') {
    const data = await as(reader).data(`{ ${USERS} ${more} }`);
    const yeses: Yes[] = [];
    for (const { id, username, effectiveRoles } of data.users.nodes)
      for (const { role } of effectiveRoles) yeses.push({ userId: id, username, role: role.name });
    const usernames: string[] = data.users.nodes.map(({ username }: Yes) => username);
    return { yeses, usernames, revision: data.snapshot?.revision };
  }

  async function start() {
    command = startCommand(['serve'], environment);
    output = command.output;
    const status = async () => (await fetch(`${url}/readyz`)).status;
    await expect.poll(status, { timeout: 60_000, message: 'The gateway must start' }).toBe(200);
    const { yeses, usernames, revision } = await ask('snapshot', 'snapshot { revision }');
    cache = new Set(withoutAmbiguous(yeses, usernames).map(cacheKey));
    stream = as().subscribe(EVENTS, { after: revision });
  }

  async function kill() {
    const killed = command;
    command = undefined;
    killed?.child.kill('SIGKILL');
    await Promise.all([killed?.ended, stream?.[Symbol.asyncDispose]()]);
  }

  await start();
  return {
    proxy,
    as,
    ask,
    kill,
    get isRunning() {
      return command !== undefined;
    },
    get log() {
      return `The subscription has ended with: ${stream?.ending}\n${output?.stdout}${output?.stderr}`;
    },
    async repair() {
      proxy.repair();
      if (!command) await start();
    },
    /** Applies the new events to a cache by username. Returns the cache, and the gains. */
    readEvents() {
      expect(stream!.ending, 'The subscription must stay open').toBeUndefined();
      const gains: Yes[] = [];
      for (const { changes } of stream!.events.splice(0)) {
        for (const { kind, userId, username, roleName: role } of changes) {
          if (kind === 'GAINED') gains.push({ userId, username, role });
          cache[kind === 'GAINED' ? 'add' : 'delete'](cacheKey({ username, role }));
        }
      }
      return { cache: [...cache].sort(), gains };
    },
    audit: () => readJsonLines(auditLog),
    intents: () => readJsonLines(intentLog),
    async stop() {
      await kill();
      await proxy.stop();
      await rm(folder, { recursive: true, force: true });
    },
  };
}
