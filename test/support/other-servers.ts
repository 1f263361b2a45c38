import { hash } from 'node:crypto';
import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { freePort, run, startServerProcess, type Command } from './server-process.ts';

// Starts 389 Directory Server or ApacheDS from Debian's packages, on loopback and in a temporary
// folder. Both serve dc=example,dc=com.

const SUFFIX = 'dc=example,dc=com';
const [BIND_DN, PASSWORD] = [`cn=gateway,${SUFFIX}`, 'Gateway-secret-1'];
const ACCOUNT = `
dn: ${BIND_DN}
objectClass: applicationProcess
objectClass: simpleSecurityObject
cn: gateway
userPassword: ${PASSWORD}
`;

const MANAGER: Setup['admin'] = ['cn=Directory Manager', 'manager-secret'];
const WRITABLE_SUFFIX = `
dn: ${SUFFIX}
objectClass: domain
aci: (targetattr="*")(version 3.0; acl "gateway"; allow (all) userdn="ldap:///${BIND_DN}";)
${ACCOUNT}`;

export type OtherServer = Awaited<ReturnType<typeof start>>;

interface Setup {
  command: Command;
  admin: [dn: string, password: string];
  /** The entries that the admin adds once the server runs. */
  ldif: string;
}

async function start(entries: string, prepare: (folder: string, port: number) => Promise<Setup>) {
  const [folder, port] = [await mkdtemp(join(tmpdir(), 'directory-')), await freePort()];
  const url = `ldap://127.0.0.1:${port}`;
  const { command, admin, ldif } = await prepare(folder, port);
  const removeFiles = () => rm(folder, { recursive: true, force: true });
  const server = await startServerProcess(command, port).catch(async (error) => {
    await removeFiles();
    throw error;
  });
  async function stop() {
    // SIGTERM gives 389 DS the time to remove its semaphore from /dev/shm.
    server.child.kill('SIGTERM');
    await server.exited;
    await removeFiles();
  }
  const args = ['-a', '-x', '-H', url, '-D', admin[0], '-w', admin[1]];
  /** Applies LDIF as the server's administrator. A record without a changetype is added. */
  const ldapmodify = (changes: string) => run({ file: 'ldapmodify', args }, changes);
  await ldapmodify(`${ldif}\n${entries}`).catch(async (error) => {
    await stop();
    throw error;
  });
  const settings = { LDAP_URL: url, LDAP_BIND_DN: BIND_DN, LDAP_BIND_PASSWORD: PASSWORD };
  return { bindDn: BIND_DN, password: PASSWORD, settings, ldapmodify, stop };
}

/** Starts 389 DS with an ordinary account that may write. */
export function start389(entries = '', plugins: string[] = []): Promise<OtherServer> {
  return startEmpty389(`${WRITABLE_SUFFIX}\n${entries}`, plugins);
}

/**
 * Starts 389 DS with the sample tree and the ACIs that its own tool creates. No ACI names the
 * gateway's account.
 */
export async function startStock389(entries: string): Promise<OtherServer> {
  const server = await startEmpty389('');
  const login = ['-D', MANAGER[0], '-w', MANAGER[1]];
  try {
    const args = ['-b', SUFFIX, ...login, server.settings.LDAP_URL, 'initialise'];
    await run({ file: '/usr/sbin/dsidm', args });
    await server.ldapmodify(`${ACCOUNT}\n${entries}`);
  } catch (error) {
    await server.stop();
    throw error;
  }
  return server;
}

/**
 * Starts 389 DS with only these entries, which must include the entry of the suffix. `dscreate`
 * needs systemd and the system's folders, so this function fills in its template instead.
 * `plugins` names further plugins to turn on.
 */
export function startEmpty389(entries: string, plugins: string[] = []): Promise<OtherServer> {
  return start(entries, async (folder, port) => {
    const admin = MANAGER;
    const values: Record<string, string> = {
      schema_dir: join(folder, 'schema'),
      db_dir: join(folder, 'db'),
      db_home_dir: join(folder, 'db'),
      db_lib: 'bdb',
      fqdn: 'localhost',
      ds_port: `${port}\nnsslapd-listenhost: 127.0.0.1`,
      ds_user: userInfo().username,
      ds_suffix: SUFFIX,
      rootdn: admin[0],
      ds_passwd: `{SHA256}${hash('sha256', admin[1], 'base64')}`,
      ldapi: join(folder, 'ldapi'),
      ldapi_enabled: 'off',
      ldapi_autobind: 'off',
    };
    const template = await readFile('/usr/share/dirsrv/data/template-dse.ldif', 'utf8');
    let config = template.replace(/%(\w+)%/g, (_, name: string) => values[name] ?? folder);
    for (const name of plugins)
      config = config.replace(new RegExp(`(dn: cn=${name},[^]*?pluginenabled:) off`), '$1 on');
    await writeFile(join(folder, 'dse.ldif'), config);
    await cp('/etc/dirsrv/config', folder, { recursive: true });
    await cp('/etc/dirsrv/schema', values.schema_dir!, { recursive: true });
    await mkdir(values.db_dir!);
    const ldif = `
dn: cn=userRoot,cn=ldbm database,cn=plugins,cn=config
objectClass: extensibleObject
objectClass: nsBackendInstance
nsslapd-suffix: ${SUFFIX}

dn: cn="${SUFFIX}",cn=mapping tree,cn=config
objectClass: extensibleObject
objectClass: nsMappingTree
cn: ${SUFFIX}
nsslapd-state: backend
nsslapd-backend: userRoot
`;
    // Without -i, the pid file is /dev/null, and the server changes its mode for the whole machine.
    const args = ['-D', folder, '-d', '0', '-i', join(folder, 'pid')];
    return { command: { file: '/usr/sbin/ns-slapd', args }, admin, ldif };
  });
}

/** Starts ApacheDS with an ordinary account that may write. */
export function startApacheDs(entries = '') {
  return start(entries, async (folder, port) => {
    const config = (await readFile('/etc/apacheds/config.ldif', 'utf8'))
      .replaceAll('0.0.0.0', '127.0.0.1')
      .replace('systemport: 10389', `systemport: ${port}`)
      .replace(/^dn: ads-transportid=ldaps,[^]*?\n\n/m, '');
    await mkdir(join(folder, 'conf'));
    await writeFile(join(folder, 'conf/config.ldif'), config);
    // Debian's package omits these libraries from its class path.
    const omitted = [
      'caffeine',
      'commons-lang3',
      'commons-pool2',
      'commons-collections4',
      'commons-text',
      'commons-codec',
    ];
    const jars = [
      '/usr/share/apacheds/lib/*',
      ...omitted.map((name) => `/usr/share/java/${name}.jar`),
    ];
    const java = ['-XX:TieredStopAtLevel=1', '-cp', jars.join(':')];
    for (const name of ['x509', 'util'])
      java.push(`--add-exports=java.base/sun.security.${name}=ALL-UNNAMED`);
    return {
      command: { file: 'java', args: [...java, 'org.apache.directory.server.UberjarMain', folder] },
      admin: ['uid=admin,ou=system', 'secret'],
      ldif: ACCOUNT,
    };
  });
}
