import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { isPortFree, run, startServerProcess, type ServerProcess } from './server-process.ts';

export type Samba = Awaited<ReturnType<typeof startSamba>>;

const SUFFIX = 'DC=example,DC=com';
const URL = 'ldap://127.0.0.1:389';
const PASSWORD = 'Gateway-secret-1';
const ADMIN = ['-D', 'Administrator@example.com', '-w', 'Admin-secret-1'] as const;
/** Authenticated users may write, create and delete. They keep the default rights to read. */
const WRITE_RIGHTS = '(A;CI;WPCCDCSD;;;AU)';

/**
 * Starts a real Samba domain controller for example.com, on loopback. It needs root, and port 389,
 * because Samba has no setting for the port. The account `CN=gateway,CN=Users` is an ordinary user.
 */
export async function startSamba({ ldif }: { ldif?: string } = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'samba-'));
  const config = join(folder, 'etc/smb.conf');
  const bindDn = `CN=gateway,CN=Users,${SUFFIX}`;
  const options = Object.entries({
    'server services': 'ldap',
    interfaces: '127.0.0.1',
    'bind interfaces only': 'yes',
    'ldap server require strong auth': 'no',
    'tls enabled': 'no',
    'pid directory': folder,
    'ncalrpc dir': join(folder, 'ncalrpc'),
    'log file': join(folder, 'log'),
  }).map(([name, value]) => `--option=${name}=${value}`);
  let server: ServerProcess | undefined;

  /** Runs samba-tool on this domain's database. */
  const tool = (...args: string[]) =>
    run({
      file: 'samba-tool',
      args: [...args, '-s', config, '-H', join(folder, 'private/sam.ldb')],
    });

  /** Applies LDIF as the domain's administrator. A record without a changetype is added. */
  const ldapmodify = (changes: string) =>
    run({ file: 'ldapmodify', args: ['-a', '-x', '-H', URL, ...ADMIN] }, changes);

  async function start() {
    for (let tries = 0; !(await isPortFree(389)); tries++) {
      if (tries === 600) throw new Error('Samba needs root, and port 389 of 127.0.0.1 to be free.');
      await delay(100);
    }
    const args = ['--interactive', '--model=single', '-s', config, ...options];
    server = await startServerProcess({ file: '/usr/sbin/samba', args }, 389);
  }

  async function kill() {
    server?.child.kill('SIGKILL');
    await server?.exited;
  }

  async function stop() {
    await kill();
    await rm(folder, { recursive: true, force: true });
  }

  try {
    // An empty file prevents Samba from reading the machine's own smb.conf.
    await mkdir(join(folder, 'etc'));
    await writeFile(config, '');
    const domain = '--realm=EXAMPLE.COM --domain=EXAMPLE --host-name=dc1 --host-ip=127.0.0.1';
    const args = `domain provision ${domain} --server-role=dc --dns-backend=NONE`.split(' ');
    args.push(`--targetdir=${folder}`, `--adminpass=${ADMIN[3]}`, '-s', config, ...options);
    await run({ file: 'samba-tool', args });
    await tool('user', 'create', 'gateway', PASSWORD);
    await tool('dsacl', 'set', `--objectdn=${SUFFIX}`, `--sddl=${WRITE_RIGHTS}`);
    await start();
    if (ldif) await ldapmodify(ldif);
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    url: URL,
    suffix: SUFFIX,
    bindDn,
    password: PASSWORD,
    settings: { LDAP_URL: URL, LDAP_BIND_DN: bindDn, LDAP_BIND_PASSWORD: PASSWORD },
    adminSettings: { LDAP_URL: URL, LDAP_BIND_DN: ADMIN[1], LDAP_BIND_PASSWORD: ADMIN[3] },
    ldapmodify,
    tool,
    stop,
    kill,
    async restart() {
      await kill();
      await start();
    },
    [Symbol.asyncDispose]: stop,
  };
}
