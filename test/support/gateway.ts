import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { readSettings } from '../../src/config/settings.ts';
import type { Directory } from '../../src/directory/directory.ts';
import { EmbeddedDirectory } from '../../src/directory/embedded/embedded-directory.ts';
import { parseLdif } from '../../src/directory/ldif/parse-ldif.ts';
import { assembleGateway } from '../../src/gateway/assemble.ts';
import { listen } from '../../src/server/listen.ts';
import { clientFor } from './client.ts';
import { startSlapd, type SlapdOptions } from './slapd.ts';

export const SAMPLE = await readFile(new URL('../../sample/company.ldif', import.meta.url), 'utf8');

export const READERS = ['snapshot', 'live'] as const;
export const BACKENDS = ['embedded', 'slapd'] as const;

export interface GatewayOptions {
  /** Replaces the server that `settings` would name. The gateway closes this directory. */
  directory?: Directory;
  settings?: Record<string, unknown>;
  /** The users that get a token. The services `reader` and `root` always have one. */
  users?: string[];
  services?: { service: string; access: 'read' | 'admin'; systems?: string[] }[];
}

export type TestGateway = Awaited<ReturnType<typeof startGateway>>;

export const tokenOf = (name: string) => `a-token-for-tests-${Buffer.from(name).toString('hex')}`;

export async function readJsonLines(file: string) {
  const lines = (await readFile(file, 'utf8')).split('\n');
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

/** Starts a complete gateway in this process, on a loopback port, and waits until it is ready. */
export async function startGateway({
  directory,
  settings,
  users = [],
  services = [],
}: GatewayOptions) {
  const folder = await mkdtemp(join(tmpdir(), 'gateway-'));
  const auditLog = join(folder, 'audit.log');
  const intentLog = join(folder, 'intent.log');
  const callers = [
    { service: 'reader', access: 'read' },
    { service: 'root', access: 'admin' },
    ...services,
  ];
  const values = {
    PORT: 0,
    AUDIT_LOG: auditLog,
    AUDIT_INTENT_LOG: intentLog,
    AUTH_TOKENS: [
      ...callers.map((caller) => ({ ...caller, token: tokenOf(caller.service) })),
      ...users.map((user) => ({ user, token: tokenOf(user) })),
    ],
    ...settings,
  };
  const checked = readSettings(values, Object.keys(values));
  const logs: { msg: string; level: number }[] = [];
  const log = pino({ level: 'info' }, { write: (line) => void logs.push(JSON.parse(line)) });

  const assembly = await assembleGateway(checked, { log, directory });
  const listener = await listen(assembly.server, checked.server);
  async function stop() {
    await listener.close();
    await assembly.close();
    await rm(folder, { recursive: true, force: true });
  }
  await assembly.ready().catch(async (error: unknown) => {
    await stop();
    throw error;
  });

  return {
    url: listener.url,
    sources: assembly.sources,
    ldapUrl: assembly.unixHosts?.ldapUrl,
    logs,
    /** Returns a client for the named user or service. Without a name, it has no credentials. */
    as: (name?: string, consistency?: string) =>
      clientFor(listener.url, name && tokenOf(name), consistency),
    audit: () => readJsonLines(auditLog),
    intents: () => readJsonLines(intentLog),
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

/** Starts a gateway on a new directory that contains this LDIF. */
export async function startOn(
  backend: (typeof BACKENDS)[number],
  ldif: string,
  options: Omit<GatewayOptions, 'directory'> & { slapd?: SlapdOptions } = {},
) {
  const slapd = backend === 'slapd' ? await startSlapd({ ldif, ...options.slapd }) : undefined;
  const gateway = await startGateway({
    ...options,
    directory: slapd ? undefined : new EmbeddedDirectory(parseLdif(ldif)),
    settings: { ...slapd?.settings, ...options.settings },
  }).catch(async (error: unknown) => {
    await slapd?.stop();
    throw error;
  });
  async function stop() {
    await gateway.stop();
    await slapd?.stop();
  }
  return {
    ...gateway,
    slapd,
    /** Lets a test change the directory directly, without a mutation. */
    directory: gateway.sources.writes.directory,
    stop,
    [Symbol.asyncDispose]: stop,
  };
}
