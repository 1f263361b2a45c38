import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readdirSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run, type Command } from './server-process.ts';

/** OpenLDAP's programs and files, wherever they come from. */
export interface SlapdInstall {
  schemas: string;
  /** Absent where the modules are built in. */
  modules?: string;
  command(program: 'slapd' | 'ldapmodify', args: string[]): Command;
  signal(pid: number, signal: 'SIGTERM' | 'SIGKILL'): Promise<unknown> | unknown;
  release?(): Promise<unknown>;
}

const CACHE = fileURLToPath(new URL('../../node_modules/.cache/slapd', import.meta.url));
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

function locate(program: string) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const path = folders.map((folder) => join(folder, program)).find(existsSync);
  if (!path) throw new Error(`${program} is not installed`);
  return path;
}

function local(folder: string): SlapdInstall {
  const programs = { slapd: join(folder, 'slapd'), ldapmodify: locate('ldapmodify') };
  const schemas = SCHEMAS.map((path) => `${path}/schema`).find(existsSync);
  if (!schemas) throw new Error("slapd's schema folder is missing");
  // Ubuntu's AppArmor profile keeps /usr/sbin/slapd out of temporary folders, so run a copy.
  copyFileSync(locate('slapd'), programs.slapd);
  return {
    schemas,
    modules: MODULES.find(existsSync),
    command: (program, args) => ({ file: programs[program], args }),
    signal: process.kill,
  };
}

async function container(folder: string): Promise<SlapdInstall> {
  const docker = locate('docker');
  const { GenericContainer, Wait } = await import('testcontainers');
  const install = 'apt-get update && apt-get install -y --no-install-recommends slapd ldap-utils';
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
    command: (program, args) => ({ file: docker, args: [...exec, program, ...args] }),
    signal: (pid, signal) => started.exec(['sh', '-c', `kill -s ${signal.slice(3)} ${pid}`]),
    release: () => started.stop(),
  };
}

async function unpack(): Promise<SlapdInstall> {
  if (!existsSync(CACHE)) await download();
  const programs = { slapd: 'usr/sbin/slapd', ldapmodify: 'usr/bin/ldapmodify' };
  const libraries = ['lib', 'usr/lib']
    .map((path) => join(CACHE, path))
    .filter(existsSync)
    .flatMap((path) => readdirSync(path).map((name) => join(path, name)))
    .filter((path) => path.includes('-linux-'));
  const env = { LD_LIBRARY_PATH: libraries.join(delimiter) };
  return {
    schemas: join(CACHE, 'etc/ldap/schema'),
    modules: join(CACHE, 'usr/lib/ldap'),
    command: (program, args) => ({ file: join(CACHE, programs[program]), args, env }),
    signal: process.kill,
  };
}

/** Fetches packages with package lists of its own, so it needs no root and changes no system file. */
async function download() {
  const apt = locate('apt-get');
  await mkdir(join(CACHE, '..'), { recursive: true });
  const cwd = await mkdtemp(`${CACHE}-`);
  try {
    await mkdir(join(cwd, 'lists/partial'), { recursive: true });
    // The system's hooks would run after an update, and tidy the system's own cache.
    const hooks = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success'];
    await writeFile(
      join(cwd, 'apt.conf'),
      hooks.map((hook) => `#clear APT::Update::${hook};\n`),
    );
    const own = [
      '-c',
      `${cwd}/apt.conf`,
      '-o',
      `Dir::State::Lists=${cwd}/lists`,
      '-o',
      `Dir::Cache=${cwd}`,
    ];
    await run({ file: apt, args: ['update', ...own] });
    const wanted = ['slapd', 'ldap-utils'];
    const ask = (file: string, args: string[]) => execFileSync(file, [...own, ...args]).toString();
    // The libraries that they name, and whatever else this system lacks for them.
    const named = ask('apt-cache', ['depends', ...wanted]).match(
      /(?<=Depends: )lib(?!c6|perl)\S+/g,
    );
    const lacking = ask(apt, ['install', '--simulate', '--no-install-recommends', ...wanted]);
    const packages = new Set([
      ...wanted,
      ...(named ?? []),
      ...(lacking.match(/(?<=^Inst )lib\S+/gm) ?? []),
    ]);
    await run({ file: apt, args: ['download', ...own, ...packages], cwd });
    for (const name of readdirSync(cwd).filter((file) => file.endsWith('.deb'))) {
      await run({ file: 'dpkg-deb', args: ['--extract', name, 'root'], cwd });
    }
    await rename(join(cwd, 'root'), CACHE).catch((error) => {
      // Another test file may have finished the same download first.
      if (!existsSync(CACHE)) throw error;
    });
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}
