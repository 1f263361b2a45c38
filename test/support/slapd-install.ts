import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { locate, unpackProgram, type Program } from './programs.ts';

/** OpenLDAP's server and its files, wherever they come from. */
export interface SlapdInstall {
  schemas: string;
  /** Absent where the modules are built in. */
  modules?: string;
  slapd: Program;
  signal(pid: number, signal: 'SIGTERM' | 'SIGKILL'): Promise<unknown> | unknown;
  release?(): Promise<unknown>;
}

const SCHEMAS = ['/etc/ldap', '/etc/openldap', '/opt/homebrew/etc/openldap'];
const MODULES = ['/usr/lib/ldap', '/usr/lib64/openldap', '/usr/lib/openldap'];
const WAYS = { local, container, unpack };

/** The first way that works here, or the one that TEST_SLAPD names. `folder` is the server's. */
export async function findSlapd(folder: string): Promise<SlapdInstall> {
  const forced = process.env.TEST_SLAPD;
  const ways = Object.entries(WAYS).filter(([name]) => !forced || name === forced);
  if (ways.length === 0) throw new Error('TEST_SLAPD: expected local, container or unpack');
  const problems = [];
  for (const [name, way] of ways) {
    try {
      return await way(folder);
    } catch (error) {
      problems.push(`  ${name}: ${(error as Error).message}`);
    }
  }
  throw new Error(`The tests need OpenLDAP; see docs/testing.md.\n${problems.join('\n')}`);
}

function installed(program: string) {
  const file = locate(program);
  if (!file) throw new Error(`${program} is not installed`);
  return file;
}

function local(folder: string): SlapdInstall {
  const [original, file] = [installed('slapd'), join(folder, 'slapd')];
  const schemas = SCHEMAS.map((path) => `${path}/schema`).find(existsSync);
  if (!schemas) throw new Error("slapd's schema folder is missing");
  // Ubuntu's AppArmor profile keeps /usr/sbin/slapd out of temporary folders, so run a copy.
  copyFileSync(original, file);
  return {
    schemas,
    modules: MODULES.find(existsSync),
    slapd: (args) => ({ file, args }),
    signal: process.kill,
  };
}

async function container(folder: string): Promise<SlapdInstall> {
  const docker = installed('docker');
  const { GenericContainer, Wait } = await import('testcontainers');
  const install = 'apt-get update && apt-get install -y --no-install-recommends slapd';
  const started = await new GenericContainer('debian:bookworm-slim')
    .withEnvironment({ DEBIAN_FRONTEND: 'noninteractive' })
    .withCommand(['sh', '-c', `${install} && echo slapd-is-installed && sleep infinity`])
    .withWaitStrategy(Wait.forLogMessage('slapd-is-installed'))
    .withNetworkMode('host')
    .withBindMounts([{ source: folder, target: folder }])
    .start();
  const exec = ['exec', '-i', `--user=${process.getuid?.() ?? 0}`, started.getId()];
  return {
    schemas: '/etc/ldap/schema',
    modules: '/usr/lib/ldap',
    slapd: (args) => ({ file: docker, args: [...exec, 'slapd', ...args] }),
    signal: (pid, signal) => started.exec(['sh', '-c', `kill -s ${signal.slice(3)} ${pid}`]),
    release: () => started.stop(),
  };
}

async function unpack(): Promise<SlapdInstall> {
  const { root, program } = await unpackProgram('slapd');
  return {
    schemas: join(root, 'etc/ldap/schema'),
    modules: join(root, 'usr/lib/ldap'),
    slapd: program,
    signal: process.kill,
  };
}
