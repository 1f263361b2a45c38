import assert from 'node:assert/strict';
import type { Bench, Benchmark, Server } from './harness/bench.ts';
import type { GatewayProcess } from './harness/gateway-process.ts';
import { ldapsearch } from './harness/ldapsearch.ts';
import { times } from './harness/random.ts';
import { ROLE_OF_EVERYBODY } from './harness/reference-directory.ts';
import { edgeDn, record } from './harness/reference-ldif.ts';
import { attempt, median, type Row } from './harness/report.ts';
import { milliseconds } from './harness/timing.ts';
import { change, everybodyOf, staffServer, usersOf, wideChanges } from './harness/wide-changes.ts';

const OTHER_NAME = 'renamed';

const groupDn = ({ layout }: Server, name: string) => `ou=${name},${layout.groups}`;
const grantDn = (server: Server, name: string) =>
  edgeDn(server.layout.roleDn(ROLE_OF_EVERYBODY), groupDn(server, name));

/** The writes with which the gateway renames a group that has one grant. */
function renameWrites(server: Server, oldName: string, newName: string) {
  const [from, to] = [groupDn(server, oldName), groupDn(server, newName)];
  const grant = grantDn(server, oldName);
  const description = [`authz-graph:moved-from=${from}`, `authz-graph:moved-to=${to}`];
  const rename = (dn: string, newrdn: string) =>
    record(dn, { changetype: 'modrdn', newrdn, deleteoldrdn: '1' });
  return [
    record(from, { changetype: 'modify', add: 'description', description }),
    record(grant, { changetype: 'modify', add: 'member', member: to }),
    rename(from, `ou=${newName}`),
    record(grant, { changetype: 'modify', delete: 'member', member: from }),
    rename(grant, `cn=${newName}`),
    record(to, { changetype: 'modify', delete: 'description', description }),
  ];
}

function deleteWrites(server: Server) {
  const name = everybodyOf(server);
  const group = groupDn(server, name);
  const edges = times(server.directory.users, (user) => edgeDn(group, server.layout.userDn(user)));
  const entries = [grantDn(server, name), ...edges, group];
  return entries.map((dn) => record(dn, { changetype: 'delete' }));
}

/** Fails unless the server has this many entries that are the group, its edges or its grant. */
async function expectEntries(server: Server, name: string, count: number) {
  const filter = `(|(ou:dn:=${name})(member=${groupDn(server, name)}))`;
  const search = await ldapsearch(server, ['-b', server.slapd.suffix, filter, '1.1']);
  assert.equal(await search.count('\n\n'), count);
}

/** The milliseconds that `ldapmodify` takes for the writes of the gateway's latest change. */
async function timeSameWrites({ slapd }: Server, gateway: GatewayProcess, writes: string[]) {
  const count = await gateway.latestWriteCount();
  assert.equal(count, writes.length, `The gateway made ${count} writes, not ${writes.length}.`);
  await gateway.untilIdle();
  const ldif = writes.join('');
  return milliseconds(() => slapd.ldapmodify(ldif));
}

const row = (work: string, ours: number[], baseline: number[]) => ({
  work,
  ours: median(ours, 'ms'),
  baseline: { name: '`ldapmodify`', ...median(baseline, 'ms') },
  target: { atMost: 2 },
});

const renames = (bench: Bench, plain: Server) => async (work: string) => {
  await using server = await staffServer(bench);
  await using gateway = await server.launch();
  const ours: number[] = [];
  const baseline: number[] = [];
  let [from, to] = [everybodyOf(server), OTHER_NAME];
  for (let round = 0; round < 2 * bench.longRounds; round++) {
    const input = `group: { name: "${from}" }, newName: "${to}"`;
    ours.push(await gateway.time(change('updateGroup', input)));
    baseline.push(await timeSameWrites(plain, gateway, renameWrites(plain, from, to)));
    if (round === 0) await expectEntries(server, to, server.directory.users + 2);
    [from, to] = [to, from];
  }
  return row(work, ours, baseline);
};

const deletion = (bench: Bench, plain: Server) => async (work: string) => {
  await using server = await staffServer(bench);
  await using gateway = await server.launch();
  const ours = await gateway.time(wideChanges(server).deletion);
  const baseline = await timeSameWrites(plain, gateway, deleteWrites(plain));
  await expectEntries(server, everybodyOf(server), 0);
  return row(work, [ours], [baseline]);
};

export const measure: Benchmark = async (bench) => {
  const rows: Row[] = [];
  for (const [verb, compare] of [
    ['Renaming', renames],
    ['Deleting', deletion],
  ] as const) {
    // The baseline has a server of its own, so that no gateway works on its writes.
    await using plain = await staffServer(bench);
    const work = `${verb} a group of ${usersOf(plain)} edges`;
    rows.push(...(await attempt(work, compare(bench, plain))));
  }
  return rows;
};
