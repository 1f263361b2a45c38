import { generateKeyPairSync } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, startServerProcess } from './server-process.ts';

const PORTAL = '/usr/share/lemonldap-ng/portal';

/** The server's demo users, such as dwho, have their name as their password. */
export const DEMO_USER = 'dwho';

/** The options of each client, by client id, without their prefix `oidcRPMetaDataOptions`. */
type Clients = Record<string, Record<string, string | number>>;

export const secretOf = (clientId: string) => `secret-of-${clientId}`;

/**
 * Starts the portal of Debian's LemonLDAP::NG on loopback, as an OIDC issuer. Its configuration and
 * its sessions are in a temporary folder. `more` adds to its configuration.
 */
export async function startLemonLdap(clients: Clients, more: object = {}) {
  if (!existsSync(PORTAL))
    throw new Error('This test needs LemonLDAP::NG; docs/testing.md lists its packages.');
  const folder = await mkdtemp(join(tmpdir(), 'lemonldap-'));
  const port = await freePort();
  // The issuer is the portal's URL, with the slash at its end.
  const issuer = `http://127.0.0.1:${port}/`;
  const ini = join(folder, 'lemonldap-ng.ini');
  await mkdir(join(folder, 'sessions'));
  await writeFile(
    ini,
    `[all]\nlogLevel = warn\nlogger = Lemonldap::NG::Common::Logger::Std
[configuration]\ntype = File\ndirName = ${folder}
[portal]\ntemplateDir = ${PORTAL}/templates\nstaticPrefix = /static\nlanguages = en\n`,
  );

  /** Every start makes a new signing key. */
  async function start() {
    const config = { ...configuration(issuer, join(folder, 'sessions'), clients), ...more };
    await writeFile(join(folder, 'lmConf-1.json'), JSON.stringify(config));
    const args = ['--host', '127.0.0.1', '--port', `${port}`, '--env', 'deployment'];
    const command = { file: 'plackup', args: [...args, `${PORTAL}/htdocs/index.psgi`] };
    return startServerProcess(
      { ...command, env: { LLNG_DEFAULTCONFFILE: ini }, cwd: folder },
      port,
    );
  }
  let server = await start();

  async function kill() {
    server.child.kill('SIGKILL');
    await server.exited;
  }

  async function stop() {
    await kill();
    await rm(folder, { recursive: true, force: true });
  }

  async function requestTokens(client_id: string, form: Record<string, string>) {
    const body = new URLSearchParams({ client_id, client_secret: secretOf(client_id), ...form });
    const response = await fetch(`${issuer}oauth2/token`, { method: 'POST', body });
    if (!response.ok) throw server.failure();
    return (await response.json()) as Record<`${'access' | 'id' | 'refresh'}_token`, string>;
  }

  /** Logs in at the portal, and gets this client's tokens by the authorization code flow. */
  async function logIn(client_id: string, user = DEMO_USER, password = user) {
    const json = { accept: 'application/json' };
    const body = new URLSearchParams({ user, password });
    const login = await fetch(issuer, { method: 'POST', headers: json, body });
    const cookie = login.headers.getSetCookie()[0]?.split(';')[0];
    if (!cookie) throw server.failure();
    const redirect_uri = `${issuer}callback`;
    const query = { client_id, redirect_uri, response_type: 'code', scope: 'openid', nonce: 'n' };
    const { headers } = await fetch(`${issuer}oauth2/authorize?${new URLSearchParams(query)}`, {
      headers: { cookie },
      redirect: 'manual',
    });
    const code = new URL(headers.get('location') ?? issuer).searchParams.get('code');
    if (!code) throw server.failure();
    return {
      ...(await requestTokens(client_id, { grant_type: 'authorization_code', code, redirect_uri })),
      logOut: () => fetch(`${issuer}?logout=1`, { headers: { ...json, cookie } }),
    };
  }

  return {
    issuer,
    logIn,
    /** Returns the token that a client gets for itself, with no user. */
    clientToken: async (clientId: string) =>
      (await requestTokens(clientId, { grant_type: 'client_credentials', scope: 'openid' }))
        .access_token,
    async restartWithNewKey() {
      await kill();
      server = await start();
    },
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

function configuration(issuer: string, sessions: string, clients: Clients) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const storage = {
    Directory: sessions,
    LockDirectory: sessions,
    generateModule: 'Lemonldap::NG::Common::Apache::Session::Generate::SHA256',
  };
  const clientOptions = Object.entries(clients).map(([id, options]) => {
    const all = {
      ClientID: id,
      ClientSecret: secretOf(id),
      RedirectUris: `${issuer}callback`,
      BypassConsent: 1,
      IDTokenSignAlg: 'RS256',
      ...options,
    };
    const prefixed = Object.entries(all).map(([key, value]) => [
      `oidcRPMetaDataOptions${key}`,
      value,
    ]);
    return [id, Object.fromEntries(prefixed)];
  });
  return {
    cfgNum: 1,
    cfgDate: 1,
    portal: issuer,
    domain: '127.0.0.1',
    key: 'a key for tests',
    authentication: 'Demo',
    userDB: 'Same',
    passwordDB: 'Null',
    registerDB: 'Null',
    requireToken: 0,
    // The portal shows no captcha here, but always loads one. The default needs another package,
    // so it gets the empty base class of plugins.
    captcha: '::Main::Plugin',
    locationRules: { '127.0.0.1': { default: 'accept' } },
    globalStorage: 'Apache::Session::File',
    globalStorageOptions: storage,
    persistentStorage: 'Apache::Session::File',
    persistentStorageOptions: storage,
    localSessionStorage: '',
    issuerDBOpenIDConnectActivation: 1,
    oidcServicePrivateKeySig: privateKey.export({ type: 'pkcs1', format: 'pem' }),
    oidcServicePublicKeySig: publicKey.export({ type: 'spki', format: 'pem' }),
    oidcRPMetaDataOptions: Object.fromEntries(clientOptions),
  };
}
