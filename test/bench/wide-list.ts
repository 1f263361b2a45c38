import assert from 'node:assert/strict';
import type { Benchmark } from './harness/bench.ts';
import { ldapsearch } from './harness/ldapsearch.ts';
import { userName } from './harness/reference-directory.ts';
import { record } from './harness/reference-ldif.ts';
import { milliseconds } from './harness/timing.ts';
import { change, everybodyOf, staffServer, usersOf } from './harness/wide-changes.ts';

export const measure: Benchmark = async (bench) => {
  await using server = await staffServer(bench);
  await using gateway = await server.launch();
  const input = `user: { username: "${userName(0)}" }, group: { name: "${everybodyOf(server)}" }`;

  // The baseline has a server of its own, so that no gateway works on its writes.
  await using plain = await staffServer(bench);
  const { directory, layout, slapd } = plain;
  const [group, member] = [layout.groupDn(directory.everybody!), layout.userDn(0)];
  const modify = (operation: 'add' | 'delete') =>
    slapd.ldapmodify(record(group, { changetype: 'modify', [operation]: 'member', member }));
  const read = await ldapsearch(plain, ['-b', group, '-s', 'base']);

  const { ours, baseline } = await bench.race('ms', {
    async ours() {
      await gateway.time(change('removeUserFromGroup', input, { lost: 1 }));
      await gateway.untilIdle();
      const duration = await gateway.time(change('addUserToGroup', input, { gained: 1 }));
      await gateway.untilIdle();
      return duration;
    },
    async baseline() {
      await modify('delete');
      return (await milliseconds(() => modify('add'))) + (await read.time());
    },
  });
  assert.equal(await read.count('\nmember: '), directory.users);
  return [
    {
      work: `Adding one user to a list of ${usersOf(server)}`,
      ours,
      baseline: { name: '`ldapmodify` and a read of the entry', ...baseline },
      target: { atMost: 3 },
    },
  ];
};
