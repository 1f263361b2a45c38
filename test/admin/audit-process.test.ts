import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { saveFile, startCommand } from '../cli/run.ts';
import { clientFor } from '../support/client.ts';
import { tokenOf } from '../support/gateway.ts';
import { freePort } from '../support/server-process.ts';
import { startSlapd } from '../support/slapd.ts';
import { roleDn, smallDirectory } from '../support/small-directory.ts';
import { role, user } from './site.ts';

const LDIF = smallDirectory({ users: ['alice'], roles: { 'Shop/Buyer': [] } });
const EXPORT = ['--ldif', saveFile('audited.ldif', LDIF)];
/** The gateway refuses this change, and writes an audit line of about 16 kB. */
const REFUSED = `mutation {
  updateUser(${user('alice')}, attributes: [{ name: "l", values: ${JSON.stringify(Array(16).fill('x'.repeat(1_000)))} }]) { changed }
}`;

const jsonLines = (text: string) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

async function serve(args: string[], settings: Record<string, string>) {
  const port = await freePort();
  const command = startCommand(['serve', ...args], {
    HOST: '127.0.0.1',
    PORT: String(port),
    AUTH_TOKENS: JSON.stringify([{ token: tokenOf('root'), service: 'root', access: 'admin' }]),
    ...settings,
  });
  onTestFinished(() => void command.child.kill('SIGKILL'));
  const url = `http://127.0.0.1:${port}`;
  await expect.poll(async () => (await fetch(`${url}/readyz`)).status).toBe(200);
  const client = clientFor(url, tokenOf('root'));

  async function failures() {
    const headers = { authorization: `Bearer ${tokenOf('root')}` };
    const metrics = await (await fetch(`${url}/metrics`, { headers })).text();
    return Number(/audit_write_failures_total\{log="audit"\} (\d+)/.exec(metrics)![1]);
  }

  /** Sends changes until two audit lines could not be written, and returns how many it sent. */
  async function sendUntilFailing() {
    let sent = 0;
    for (; (await failures()) < 2; sent++) await client.send(REFUSED);
    return sent;
  }
  return { ...command, client, failures, sendUntilFailing };
}

describe('the audit log of a real process', () => {
  it('goes to the ordinary log, even a silent one, when the reader of stdout has exited', async () => {
    const { child, output, client, failures, ended } = await serve(EXPORT, { LOG_LEVEL: 'silent' });
    await once(child.stdout.destroy(), 'close');
    await client.send(REFUSED);
    expect(await failures()).toBe(1);
    child.kill('SIGTERM');
    expect(await ended).toBe(0);
    expect(jsonLines(output.stderr)).toMatchObject([
      { msg: expect.stringContaining('EPIPE'), record: { audit: 1, code: 'READ_ONLY' } },
    ]);
  });

  it('loses no record while the reader of stdout stalls, and has whole lines afterwards', async () => {
    const { child, output, client, sendUntilFailing } = await serve(EXPORT, {});
    child.stdout.pause();
    const sent = await sendUntilFailing();
    child.stdout.resume();
    await expect.poll(() => jsonLines(output.stdout).length).toBe(sent - 2);
    await client.send(`mutation { deleteUser(${user('alice')}) { changed } }`);
    await expect.poll(() => jsonLines(output.stdout).at(-1).action).toBe('deleteUser');
    const changeIds = () => {
      const fallbacks = jsonLines(output.stderr).flatMap(({ record }) => record ?? []);
      return new Set([...jsonLines(output.stdout), ...fallbacks].map(({ changeId }) => changeId));
    };
    await expect.poll(() => changeIds().size).toBe(sent + 1);
  });

  it('lets SIGTERM end the process while nobody reads the audit log or the ordinary log', async () => {
    const { child, sendUntilFailing } = await serve(EXPORT, { AUDIT_LOG: 'stderr' });
    child.stderr.pause();
    await sendUntilFailing();
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  it('has the intent of a change whose process is killed at its first write', async () => {
    await using slapd = await startSlapd({ ldif: LDIF });
    const proxy = createServer((socket) => {
      const upstream = connect(slapd.port, '127.0.0.1');
      socket.on('data', (chunk) => chunk.includes('reason=Last') && child.kill('SIGKILL'));
      socket.on('error', () => upstream.end());
      upstream.on('error', () => socket.end());
      socket.pipe(upstream).pipe(socket);
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void proxy.close());
    await once(proxy, 'listening');
    const { child, client, output, ended } = await serve([], {
      ...slapd.settings,
      LDAP_URL: `ldap://127.0.0.1:${(proxy.address() as AddressInfo).port}`,
    });

    const grant = `assignUserToRole(${user('alice')}, ${role('Shop/Buyer')}, reason: "Last")`;
    await expect(client.send(`mutation { ${grant} { changed } }`)).rejects.toThrow();
    await ended;
    expect(output.stdout).toBe('');
    expect(jsonLines(output.stderr).at(-1)).toMatchObject({
      intent: 1,
      caller: { name: 'root' },
      action: 'assignUserToRole',
      plannedWrites: [`add cn=alice,${roleDn('Shop', 'Buyer')}`],
    });
  });
});
