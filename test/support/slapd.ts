import { createReadStream } from 'node:fs';
import { copyFile, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { makeCertificate } from './certificate.ts';
import { findProgram } from './programs.ts';
import { freePort, run, startServerProcess, type ServerProcess } from './server-process.ts';
import {
  bindDnUnder,
  PASSWORD,
  slapdConfig,
  withSuffixAndAccount,
  type Overlay,
} from './slapd-config.ts';
import { findSlapd } from './slapd-install.ts';

export interface SlapdOptions {
  /** The entries to start with. The suffix's own entry is added unless they begin with it. */
  ldif?: string;
  ldifFile?: string;
  suffix?: string;
  sizeLimit?: number;
  /** Whether the server offers RFC 4533 sync. It does by default. */
  sync?: boolean;
  /**
   * How many changes the server remembers. A resumed feed then gets deletions, not a present phase.
   */
  sessionLog?: number;
  /** Offers StartTLS on `url` and LDAPS on `tlsUrl`, with the certificate in `caFile`. */
  tls?: boolean;
  /** Makes the server a read-only replica of the server or proxy at this URL. */
  consumerOf?: { url: string };
  /** Whether deploy/schema is loaded. It is by default. */
  delegationSchema?: boolean;
  /** What the gateway's account may do. */
  access?: 'read' | 'write';
  /**
   * The overlays in the order of slapd.conf. `syncprov` comes last unless it is listed. The server
   * runs the last overlay first.
   */
  overlays?: readonly Overlay[];
  /** More lines for slapd.conf. */
  globalConfig?: string;
  databaseConfig?: string;
}

export type Slapd = Awaited<ReturnType<typeof startSlapd>>;

const DELEGATION_SCHEMA = new URL('../../deploy/schema/authz-graph.schema', import.meta.url);

/**
 * Starts a real OpenLDAP on loopback. `cn=gateway` may write, and anonymous clients see nothing.
 */
export async function startSlapd(options: SlapdOptions = {}) {
  const { suffix = 'dc=example,dc=com' } = options;
  const folder = await mkdtemp(join(tmpdir(), 'slapd-'));
  const install = await findSlapd(folder);
  const modify = await findProgram('ldapmodify');
  const tlsFiles = options.tls ? await makeCertificate(folder) : undefined;
  const port = await freePort();
  const url = `ldap://127.0.0.1:${port}`;
  const tlsUrl = tlsFiles && `ldaps://127.0.0.1:${await freePort()}`;
  const bindDn = bindDnUnder(suffix);
  const [config, data, backupFile] = ['slapd.conf', 'data', 'backup.ldif'].map((name) =>
    join(folder, name),
  ) as [string, string, string];
  const slapd = (...args: string[]) => install.slapd([...args, '-f', config]);
  let server: ServerProcess | undefined;

  async function start() {
    server = await startServerProcess(
      slapd('-d', 'none', '-h', tlsUrl ? `${url} ${tlsUrl}` : url),
      port,
    );
  }

  async function halt(signal: 'SIGTERM' | 'SIGKILL') {
    const running = server;
    server = undefined;
    if (!running || running.child.exitCode !== null || running.child.signalCode) return;
    await install.signal(Number(await readFile(join(folder, 'slapd.pid'), 'utf8')), signal);
    await running.exited;
  }

  /** Applies LDIF as another client would. A record without a changetype is added. */
  function ldapmodify(ldif: string) {
    const args = ['-a', '-x', '-H', url, '-D', bindDn, '-w', PASSWORD];
    return run(modify(args), ldif);
  }

  async function stop() {
    await halt('SIGKILL');
    await install.release?.();
    await rm(folder, { recursive: true, force: true });
  }

  async function awaitReplication() {
    const canBind = () =>
      ldapmodify('').then(
        () => true,
        () => false,
      );
    for (let tries = 0; !(await canBind()); tries++) {
      if (tries === 1000) throw new Error('The consumer did not copy its provider.');
      await delay(20);
    }
  }

  try {
    await mkdir(data);
    await copyFile(DELEGATION_SCHEMA, join(folder, 'authz-graph.schema'));
    await writeFile(config, slapdConfig({ ...options, folder, suffix, install, tlsFiles }));
    if (!options.consumerOf) {
      const { ldif = '', ldifFile } = options;
      const entries = ldifFile ? createReadStream(ldifFile, 'utf8') : [ldif];
      const markPosition = options.sync === false ? [] : ['-w'];
      await run(slapd('-T', 'add', '-q', ...markPosition), withSuffixAndAccount(suffix, entries));
    }
    await start();
    if (options.consumerOf) await awaitReplication();
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    url,
    port,
    tlsUrl,
    caFile: tlsFiles?.certificate,
    suffix,
    bindDn,
    password: PASSWORD,
    settings: { LDAP_URL: url, LDAP_BIND_DN: bindDn, LDAP_BIND_PASSWORD: PASSWORD },
    ldapmodify,
    /** Stops the server permanently, and removes its files. */
    stop,
    /** Crashes the server. `restart` brings it back, on the same port and with its data. */
    kill: () => halt('SIGKILL'),
    async restart() {
      await halt('SIGTERM');
      await start();
    },
    backup: () => run(slapd('-T', 'cat', '-l', backupFile)),
    /** Restarts the server with the data of the latest `backup`. */
    async restore() {
      await halt('SIGTERM');
      await rm(data, { recursive: true });
      await mkdir(data);
      await run(slapd('-T', 'add', '-q', '-w', '-l', backupFile));
      await start();
    },
    [Symbol.asyncDispose]: stop,
  };
}
