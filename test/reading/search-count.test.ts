import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { startOn } from '../support/gateway.ts';
import { smallDirectory } from '../support/small-directory.ts';
import type { Site } from './readers.ts';

const named = (prefix: string, length: number) =>
  Array.from({ length }, (_, at) => `${prefix}${at}`);
const [users, teams, units, divisions] = [
  named('user', 100),
  named('team', 50),
  named('unit', 25),
  named('division', 5),
];
const sharing = (members: string[], groups: string[]) =>
  groups.map((name, at) => [name, members.filter((_, index) => index % groups.length === at)]);

let site: Site;
beforeAll(async () => {
  const groups = [...sharing(users, teams), ...sharing(teams, units), ...sharing(units, divisions)];
  const roles = divisions.map((name) => [`Wiki/of ${name}`, [name]]);
  const ldif = smallDirectory({
    users,
    groups: Object.fromEntries(groups),
    roles: Object.fromEntries(roles),
  });
  site = await startOn('slapd', ldif, { settings: { CONSISTENCY: 'live' } });
});
afterAll(() => site?.stop());

async function counted(query: string, variables: object) {
  using search = vi.spyOn(site.sources.reads.directory, 'search');
  const data = await site.as('reader').data(query, variables);
  return { data, searches: search.mock.calls.length };
}

// The extra search is needed because more than 200 entries are read again to confirm the answers.
it('reads the roles of 100 users, three groups deep, in one more search than those of 5', async () => {
  const query = `query ($first: Int) {
    users(first: $first) { nodes { effectiveRoles(system: "Wiki") { role { name system { name } } } } } }`;
  const [few, many] = [await counted(query, { first: 5 }), await counted(query, { first: 100 })];
  const held = many.data.users.nodes.flatMap((user: { effectiveRoles: [] }) => user.effectiveRoles);
  expect(held).toHaveLength(100);
  expect(many.searches).toBeLessThanOrEqual(25);
  expect(many.searches).toBe(few.searches + 1);
});

it('makes 100 checks in one more search than 5', async () => {
  const query = 'query ($items: [CheckInput!]!) { checks(items: $items) { allowed } }';
  const items = users.map((username, at) => ({
    user: { username },
    system: 'Wiki',
    role: `of division${at % 5}`,
  }));
  const [few, many] = [
    await counted(query, { items: items.slice(0, 5) }),
    await counted(query, { items }),
  ];
  expect(many.data.checks).toEqual(users.map(() => ({ allowed: true })));
  expect(many.searches).toBeLessThanOrEqual(25);
  expect(many.searches).toBe(few.searches + 1);
});
