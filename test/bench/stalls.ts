import type { Benchmark, Site } from './harness/bench.ts';
import type { Operation } from './harness/http-load.ts';
import { grantVariables } from './harness/operations.ts';
import { times, type Random } from './harness/random.ts';
import {
  groupName,
  ROLE_OF_EVERYBODY,
  roleName,
  ROLES_PER_SYSTEM,
  systemName,
  userName,
} from './harness/reference-directory.ts';
import { attempt, type Row } from './harness/report.ts';

const PAGE = 100;
const LARGEST_PAGE = 1000;
const MOST_CHECKS = 10_000;
const PAGE_FIELDS = '{ totalCount nodes { ... on User { username } } }';

const query = (fields: string, data: object): Operation => ({
  query: `{ ${fields} }`,
  variables: {},
  data,
});

const firstPage = (totalCount: number) => ({
  totalCount,
  nodes: times(Math.min(PAGE, totalCount), (user) => ({ username: userName(user) })),
});

function aboutTheDirectory({ directory, oracle }: Site, random: Random) {
  const { users, recipe } = directory;
  const last = userName(users - 1);
  const withRoles = times(Math.min(LARGEST_PAGE, users), (user) => ({
    effectiveRoles: oracle.rolesOf(user).map((role) => ({ role: { name: roleName(role) } })),
  }));
  const items = times(MOST_CHECKS, () => grantVariables(oracle.holding(random)));
  // With lists, each finding is a name that the role groups of all systems share.
  const findings = recipe.style === 'edges' ? oracle.countRedundantGrants() : ROLES_PER_SYSTEM;
  return {
    'the first page of `users`': query(`users ${PAGE_FIELDS}`, { users: firstPage(users) }),
    'a search that finds every user': query(`users(search: "@example") ${PAGE_FIELDS}`, {
      users: firstPage(users),
    }),
    'a search that finds one user': query(`users(search: "${last}") ${PAGE_FIELDS}`, {
      users: { totalCount: 1, nodes: [{ username: last }] },
    }),
    'the roles of 1,000 users': query(
      `users(first: ${LARGEST_PAGE}) { nodes { effectiveRoles { role { name } } } }`,
      { users: { nodes: withRoles } },
    ),
    '`findings`': query('findings { totalCount }', { findings: { totalCount: findings } }),
    '10,000 `checks`': {
      query: 'query ($items: [CheckInput!]!) { checks(items: $items) { allowed } }',
      variables: { items },
      data: { checks: items.map(() => ({ allowed: true })) },
    },
  };
}

function aboutEverybody({ directory: { users, everybody } }: Site) {
  if (everybody === undefined) return {};
  const page = firstPage(users);
  const ofGroup = (field: string, fields = PAGE_FIELDS, data: object = page) =>
    query(`group(name: "${groupName(everybody)}") { ${field} ${fields} }`, {
      group: { [field]: data },
    });
  const first = `the first page of ${users.toLocaleString('en-US')}`;
  return {
    [`${first} \`holders\``]: query(
      `system(name: "${systemName(0)}") { role(name: "${roleName(ROLE_OF_EVERYBODY)}") { holders ${PAGE_FIELDS} } }`,
      { system: { role: { holders: page } } },
    ),
    [`${first} \`members\``]: ofGroup('members'),
    [`${first} \`effectiveMembers\``]: ofGroup('effectiveMembers'),
    [`${first} \`memberships\``]: ofGroup(
      'memberships',
      '{ totalCount nodes { from { ... on User { username } } } }',
      { totalCount: users, nodes: page.nodes.map((from) => ({ from })) },
    ),
  };
}

export const measure: Benchmark = async (bench) => {
  const site = await bench.site();
  const { gateway } = site;
  const queries = { ...aboutEverybody(site), ...aboutTheDirectory(site, bench.random()) };
  const rows: Row[] = [];
  // Each query runs once, because the gateway keeps a long list for the pages that follow.
  for (const [name, operation] of Object.entries<Operation>(queries)) {
    const measured = await attempt(`Longest stall from ${name}`, async (work) => ({
      work,
      ours: await gateway.longestStall(() => gateway.time(operation)),
      target: { atMost: 50 },
    }));
    rows.push(...measured);
  }
  return rows;
};
