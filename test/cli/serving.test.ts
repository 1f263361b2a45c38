import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { clientFor } from '../support/client.ts';
import { freePort } from '../support/server-process.ts';
import { BASE, smallDirectory, unit } from '../support/small-directory.ts';
import { runCommand, saveFile, startCommand } from './run.ts';

const peopleFile = saveFile(
  'people.ldif',
  smallDirectory({ users: ['alice'], roles: { 'Shop/Buyer': ['alice'] } }).replaceAll(
    'Users',
    'people',
  ) + unit(`ou=Users,${BASE}`),
);
const ADVICE = 'Set LDAP_USERS_CONTEXT=ou=people,dc=example,dc=com';

describe('serving an export', () => {
  it('explore takes only the layout from the environment, and only prints its token', async () => {
    await using explore = startCommand(['explore', peopleFile], {
      LDAP_USERS_CONTEXT: 'ou=people',
      HOST: '127.0.0.2',
      AUTH_TOKENS: JSON.stringify([{ token: 'a-token-from-the-environment', service: 'other' }]),
      CONSISTENCY: 'nonsense',
    });
    const urlWithToken = /(http:\/\/127\.0\.0\.1:\d+)\/#token=([\w-]{32})\n/;
    await expect.poll(() => explore.output.stdout).toMatch(urlWithToken);
    const [, url, token] = urlWithToken.exec(explore.output.stdout)!;

    expect(await clientFor(url!, token).roles('alice')).toEqual(['Shop/Buyer']);
    const clientWithOtherToken = clientFor(url!, 'a-token-from-the-environment');
    expect(await clientWithOtherToken.error('{ users { totalCount } }')).toMatchObject({
      code: 'UNAUTHENTICATED',
    });
    expect(await clientFor(url!).data('{ signInOptions { personas { token } } }')).toEqual({
      signInOptions: { personas: [] },
    });
    explore.child.kill('SIGINT');
    expect(await explore.ended).toBe(0);
  });

  it('serve names the setting when the defaults miss the users', async () => {
    await using serve = startCommand(['serve', '--ldif', peopleFile], {
      PORT: '0',
      AUTH_TOKENS: JSON.stringify([{ token: 'a-token-that-is-long-enough', service: 'shop' }]),
    });
    await expect.poll(() => serve.output.stderr).toContain('"Ready"');
    expect(serve.output.stderr).toContain(ADVICE);
  });

  it('check names the same setting, and gives no answer', async () => {
    const { code, stdout, stderr } = await runCommand([
      'check',
      'alice',
      'Shop',
      'Buyer',
      '--ldif',
      peopleFile,
    ]);
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toContain(ADVICE);
  });
});

async function occupyPort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return String((server.address() as AddressInfo).port);
}

const shopFile = saveFile(
  'shop.ldif',
  smallDirectory({ users: ['alice'], roles: { 'Shop/Buyer': ['alice'] } }),
);
const AUTH_TOKENS = JSON.stringify([{ token: 'a-token-that-is-long-enough', service: 'shop' }]);

describe.each([['demo'], ['serve', '--ldif', shopFile], ['explore', shopFile]])(
  '%s --port',
  (...args) => {
    it('overrides PORT', async () => {
      const [PORT, port] = [await occupyPort(), await freePort()];
      const url = `http://127.0.0.1:${port}`;
      await using command = startCommand([...args, '--port', String(port)], { AUTH_TOKENS, PORT });
      await expect.poll(() => command.output.stdout + command.output.stderr).toContain(url);
      expect((await fetch(`${url}/healthz`)).status).toBe(200);
    });

    it('exits 2 with one line if the port is in use', async () => {
      const port = await occupyPort();
      const { code, stdout, stderr } = await runCommand([...args, '--port', port], { AUTH_TOKENS });
      expect([code, stdout]).toEqual([2, '']);
      expect(stderr).toMatch(new RegExp(`^authz-graph: --port: ${port} is already in use.*\n$`));
    });

    // The commands share one parser, and each process takes about a second to start.
    it.each(args[0] === 'demo' ? ['http', '65536', '-1', ''] : ['http'])(
      'exits 2 with one line for %j',
      async (port) => {
        const { code, stdout, stderr } = await runCommand([...args, '--port', port]);
        expect([code, stdout]).toEqual([2, '']);
        expect(stderr).toMatch(/^authz-graph: .*--port.*a whole number from 0 to 65535\.\n$/);
      },
    );
  },
);

it('explore takes a free port without --port, even if PORT is set', async () => {
  await using explore = startCommand(['explore', shopFile], { PORT: await occupyPort() });
  await expect.poll(() => explore.output.stdout).toContain('http://127.0.0.1:');
});

it('--help shows examples for the program and for each command', async () => {
  const { stdout } = await runCommand(['--help']);
  expect(stdout).toMatch(/^Examples:\n {2}# .*\n {2}authz-graph /m);
  const commandList = stdout.slice(stdout.indexOf('Commands:'), stdout.indexOf('Examples:'));
  const names = commandList.match(/(?<=^ {2})(?!help)[a-z]+/gm)!;
  expect(names).toContain('doctor');
  for (const name of names) {
    expect((await runCommand([name, '--help'])).stdout).toMatch(
      new RegExp(`^Examples:\n {2}# .*\n {2}authz-graph ${name}\\b`, 'm'),
    );
  }
});
