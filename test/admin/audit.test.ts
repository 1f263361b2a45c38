import { mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { tokenOf } from '../support/gateway.ts';
import { userDn } from '../support/small-directory.ts';
import { useCompany } from './company.ts';
import { dryRun, role, user } from './site.ts';

const FIRST_RELEASE = JSON.parse(
  readFileSync(new URL('stored/audit.jsonl', import.meta.url), 'utf8'),
);
const assign = (more = '') => `assignUserToRole(${user('rex')}, ${role('Shop/Editor')}, ${more})`;

describe('the audit log', () => {
  const site = useCompany('embedded');

  async function loggingToFile() {
    const folder = mkdtempSync(join(tmpdir(), 'audit-'));
    onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
    const file = join(folder, 'audit.log');
    return { folder, file, gateway: await site.replica({ AUDIT_LOG: file }) };
  }

  it("still has every field of the first release's line, and no token", async () => {
    await site.run('sam', assign('reason: "Holiday cover", expiresAt: "2090-01-01T00:00:00Z"'));
    const line = (await site.audit()).at(-1);
    expect(line).toMatchObject({
      ...FIRST_RELEASE,
      time: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]{12}Z$/),
      credential: { way: 'token', label: expect.any(String) },
    });
    expect(JSON.stringify(line)).not.toContain(tokenOf('sam'));
  });

  it('has a line for each write and each refusal, and none for a dry run that passes', async () => {
    const start = (await site.audit()).length;
    await site.run('sam', dryRun(assign()));
    await site.run('shop-writer', assign());
    await site.run('sam', assign());
    await site.run('hana', dryRun(assign()));
    await site.run('lars', assign());
    await site.run('ada', 'createOrganization(name: "x", parent: "no DN")');
    await site.as('hugo').send('mutation { refreshSnapshot { sequence } }');
    expect((await site.audit()).slice(start)).toMatchObject([
      { caller: { kind: 'service', name: 'shop-writer' }, outcome: 'changed', gained: 1 },
      { outcome: 'unchanged', writes: [], gained: 0 },
      {
        outcome: 'refused',
        code: 'FORBIDDEN',
        dryRun: true,
        message: expect.stringContaining('hana'),
      },
      { outcome: 'refused', code: 'UNAUTHENTICATED', caller: { name: 'lars' } },
      { outcome: 'refused', code: 'BAD_USER_INPUT', input: { parent: 'no DN' } },
      { outcome: 'refused', action: 'refreshSnapshot' },
    ]);
  });

  it('escapes line breaks, control characters and changes of direction', async () => {
    const { file, gateway } = await loggingToFile();
    const reason = 'a\n{"outcome":"changed"}\u2028b\u0085\u009b31m\u202e\u2066\u007f';
    await gateway.run('hugo', assign(`reason: ${JSON.stringify(reason)}`));
    const text = readFileSync(file, 'utf8');
    expect(text).toMatch(/^[ -~]+\n$/);
    expect(JSON.parse(text)).toMatchObject({ reason, outcome: 'refused' });
  });

  it('names the entries of a change that refers to them by id', async () => {
    const { user: rex } = await site.as('reader').data('{ user(username: "rex") { id } }');
    await site.run('root', `deleteUser(user: { id: "${rex.id}" })`);
    const entries = [{ kind: 'user', name: 'rex', dn: userDn('rex') }];
    expect((await site.audit()).at(-1)).toMatchObject({ outcome: 'changed', entries });
    expect((await site.intents()).at(-1)).toMatchObject({ entries });
  });

  it('cuts long texts and long lists', async () => {
    const { file, gateway } = await loggingToFile();
    const { errors } = await gateway.as('hana').send(
      `mutation ($text: String!, $values: [String!]!) {
        updateUser(user: { username: $text }, reason: $text, attributes: [{ name: "l", values: $values }]) { changed }
      }`,
      { text: 'x'.repeat(100_000), values: Array(20_000).fill('') },
    );
    expect(errors?.[0]?.extensions.code).toBe('BAD_USER_INPUT');
    await gateway.run('root', `deleteUser(${user('y'.repeat(5_000))})`);
    const lines = readFileSync(file, 'utf8').trimEnd().split('\n');
    expect(lines.map((line) => line.length < 20_000)).toEqual([true, true]);
    const [first, second] = lines.map((line) => JSON.parse(line));
    const cut = `${'x'.repeat(1_000)}... (99000 more characters)`;
    expect(first).toMatchObject({ reason: cut, input: { user: { username: cut } } });
    expect(first.input.attributes[0].values.at(-1)).toMatch(/^\.\.\. \(\d+ more items\)$/);
    expect(second.message).toMatch(/^There is no user "y+\.\.\. \(\d+ more characters\)$/);
  });

  it('has an intent before the first write, and none if nothing is written', async () => {
    const gateway = await site.replica();
    let intentsAtFirstWrite: unknown;
    gateway.intercept(async (operation, write) => {
      intentsAtFirstWrite ??= await gateway.intents();
      await write(operation);
    });
    for (const mutation of [dryRun(assign()), assign(), assign()])
      await gateway.run('sam', mutation);
    const [{ changeId, caller, action, input, writes }, unchanged] = await gateway.audit();
    expect(intentsAtFirstWrite).toMatchObject([
      { intent: 1, changeId, caller, action, input, plannedWrites: writes },
    ]);
    expect(await gateway.intents()).toEqual(intentsAtFirstWrite);
    expect(unchanged.changeId).not.toBe(changeId);
  });

  it('starts a new file after a rotation, and falls back to the main log when it cannot write', async () => {
    const { folder, file, gateway } = await loggingToFile();
    renameSync(file, `${file}.1`);
    await gateway.run('sam', assign());
    expect(JSON.parse(readFileSync(file, 'utf8')).outcome).toBe('changed');
    rmSync(folder, { recursive: true });
    await gateway.run('sam', assign());
    expect(gateway.logs.at(-1)).toMatchObject({ record: { outcome: 'unchanged' } });
    expect(
      await (
        await fetch(`${gateway.url}/metrics`, {
          headers: { authorization: `Bearer ${tokenOf('reader')}` },
        })
      ).text(),
    ).toContain('audit_write_failures_total{log="audit"} 1');
  });

  it('prevents startup when its file cannot be written', async () => {
    const { file } = await loggingToFile();
    await expect(site.replica({ AUDIT_LOG: join(file, 'below') })).rejects.toThrow('AUDIT_LOG');
  });
});
