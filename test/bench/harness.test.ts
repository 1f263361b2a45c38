import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startOn, tokenOf } from '../support/gateway.ts';
import { exchange, openConnection } from './harness/http-load.ts';
import { LAYOUTS } from './harness/layouts.ts';
import { rolesAnswer } from './harness/operations.ts';
import { Oracle } from './harness/oracle.ts';
import { referenceDirectory, userName, type Style } from './harness/reference-directory.ts';
import { referenceLdif } from './harness/reference-ldif.ts';
import { attempt, tableRow } from './harness/report.ts';

const small = (style: Style, seed = 1) => referenceDirectory({ style, seed, scale: 0.01 });
const ldifOf = (seed: number, style: Style = 'edges') => [...referenceLdif(small(style, seed))];

test('a seed decides the directory, and a hundredth of it has about 6,500 entries', () => {
  expect(ldifOf(1)).toEqual(ldifOf(1));
  expect(ldifOf(1)).not.toEqual(ldifOf(2));
  expect(ldifOf(1)).toHaveLength(6520);
});

test.each(['edges', 'lists'] as const)('the oracle and the gateway agree on %s', async (style) => {
  const oracle = new Oracle(small(style));
  await using gateway = await startOn('embedded', ldifOf(1, style).join(''), {
    settings: LAYOUTS[style].settings,
  });
  using connection = await openConnection(Number(new URL(gateway.url).port));
  const query = 'query ($u: String) { user(username: $u) { effectiveRoles { role { name } } } }';
  for (let user = 0; user < 50; user++) {
    const data = { user: rolesAnswer(oracle.rolesOf(user)) };
    const operation = { query, variables: { u: userName(user) }, data };
    const asked = connection.send(exchange(operation, { token: tokenOf('reader') }));
    await expect(asked).resolves.toBeUndefined();
  }
});

test('the load generator takes a right answer of many packets, and refuses a wrong one', async () => {
  const data = { text: 'x'.repeat(1_000_000), allowed: true };
  const server = createServer((_, response) => response.end(JSON.stringify({ data })));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  using connection = await openConnection((server.address() as AddressInfo).port);
  const expecting = (data: object) => connection.send(exchange({ query: '', variables: {}, data }));

  await expect(expecting(data)).resolves.toBeUndefined();
  await expect(expecting({ ...data, allowed: false })).rejects.toThrow(/wrong answer.*:true/);
});

test.each([
  [{ atLeast: 2 }, 'met'],
  [{ atLeast: 2.5 }, 'MISSED'],
  [{ atMost: 2 }, 'met'],
  [{ atMost: 1.5 }, 'MISSED'],
])('twice the baseline against %o is %s', (target, result) => {
  const ours = { value: 10, unit: 'ms' };
  const baseline = { name: 'other', value: 5, unit: 'ms' };
  expect(tableRow('name', 'edges', { work: 'Work', ours, baseline, target })).toContain(
    `× | ${result} |`,
  );
});

test('a measurement that fails becomes a row that names the cause', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const rows = await attempt('Work', () => Promise.reject(new Error('Too slow.\nDetails')));
  expect(rows.map((row) => tableRow('name', 'edges', row))).toEqual([
    '| `name` | edges | Work | Too slow. |  |  |  | FAILED |',
  ]);
});
