import assert from 'node:assert/strict';
import type { Benchmark, Site } from './harness/bench.ts';
import { times } from './harness/random.ts';
import { roleName, systemName, userName } from './harness/reference-directory.ts';
import { unitAttributes } from './harness/reference-ldif.ts';
import { percentile } from './harness/report.ts';
import { until } from './harness/timing.ts';

const PAGE = 100;
const LATER_PAGES = 200;
const EVERYONE = 'Everyone';
const ofRole = (fields: string) =>
  `system(name: "${systemName(0)}") { role(name: $role) { ${fields} } }`;
const GRANT_COUNT = `query ($role: String!) { ${ofRole('grants(first: 0) { totalCount }')} }`;
const HOLDERS = `query ($role: String!, $after: String) { ${ofRole(
  `holders(first: ${PAGE}, after: $after) { totalCount nodes { username } pageInfo { endCursor } }`,
)} }`;

/** A role that is granted to each group of the top level, and so to every user. */
async function roleOfEveryone({ directory, layout, gateway, connect }: Site) {
  const client = await connect();
  const role = `ou=${EVERYONE},ou=Roles,${layout.systemDn(0)}`;
  const groups = directory.parentOf.flatMap((parent, group) =>
    parent === undefined ? [layout.groupDn(group)] : [],
  );
  const untilGrants = (count: number | undefined) =>
    until('Following the grants', async () => {
      const { system } = await gateway.ask(GRANT_COUNT, { role: EVERYONE });
      return system.role?.grants.totalCount === count;
    });

  await client.ldap.add(role, unitAttributes(role));
  for (const group of groups) await client.addMember(role, group);
  await untilGrants(groups.length);
  return {
    async [Symbol.asyncDispose]() {
      for (const group of groups) await client.removeMember(role, group);
      await client.ldap.del(role);
      await untilGrants(undefined);
    },
  };
}

/** Reads the role's holders page by page, and from the start again after the last. */
function pager({ gateway }: Site, role: string, holders: number[]) {
  let [start, after] = [0, undefined];
  return async function nextPage() {
    const askedAt = performance.now();
    const { system } = await gateway.ask(HOLDERS, { role, after });
    const duration = performance.now() - askedAt;
    const { totalCount, nodes, pageInfo } = system.role.holders;
    const right = holders.slice(start, start + PAGE).map((user) => ({ username: userName(user) }));
    assert.deepEqual({ totalCount, nodes }, { totalCount: holders.length, nodes: right });
    [start, after] =
      start + PAGE < holders.length ? [start + PAGE, pageInfo.endCursor] : [0, undefined];
    return duration;
  };
}

export const measure: Benchmark = async (bench) => {
  const site = await bench.site();
  const users = times(site.directory.users, (user) => user);
  const few = users.filter((user) => site.oracle.rolesOf(user).includes(0));
  const granted = await roleOfEveryone(site);
  try {
    const [ofAll, ofFew] = [pager(site, EVERYONE, users), pager(site, roleName(0), few)];
    const stall = await site.gateway.longestStall(ofAll);
    const ours: number[] = [];
    const baseline: number[] = [];
    for (let page = 0; page < LATER_PAGES; page++) {
      ours.push(await ofAll());
      baseline.push(await ofFew());
    }

    const typical = (durations: number[]) => ({ value: percentile(durations, 50), unit: 'ms' });
    const holders = ({ length }: number[]) => `${length.toLocaleString('en-US')} holders`;
    return [
      {
        work: `Longest stall from the first page of ${holders(users)}`,
        ours: stall,
        target: { atMost: 50 },
      },
      {
        work: 'Each later page, with `totalCount`',
        ours: typical(ours),
        baseline: { name: `a role with ${holders(few)}`, ...typical(baseline) },
        target: { atMost: 2 },
      },
    ];
  } finally {
    await granted[Symbol.asyncDispose]();
  }
};
