import fc from 'fast-check';
import { expect, it } from 'vitest';
import { READERS, startOn } from '../support/gateway.ts';
import { graphs, ldifOf, ROLES, walksFrom, type Graph } from './random-graph.ts';
import { questionsTo, type Questions } from './readers.ts';

const MAX_PATHS = 50;

const ROLE = 'id name system { id name }';
const PATH = `edges { id to { ... on Group { name } ... on Role { ${ROLE} } } }`;
const USER = `id username groups { nodes { name } }
  effectiveRoles { direct expiresAt role { ${ROLE} } paths(first: ${MAX_PATHS}) { ${PATH} } }`;
const GROUP = 'id name effectiveMembers { nodes { username } } memberships { nodes { id } }';

interface Target {
  name: string;
  system?: { name: string };
}

const label = ({ name, system }: Target) => (system ? `${system.name}/${name}` : name);
const setOf = <T>(items: readonly T[]) => [...new Set(items)].sort();

function oracleOf(graph: Graph) {
  const walks = new Map(graph.users.map((user) => [user.name, walksFrom(graph, user)]));
  const active = graph.users.filter((user) => !user.isLocked).map((user) => user.name);
  const pathsTo = (user: string, target: string) =>
    active.includes(user) ? walks.get(user)!.filter((walk) => walk.at(-1) === target) : [];
  return {
    pathsTo,
    groupsOf: (user: string) =>
      setOf(
        walks
          .get(user)!
          .flat()
          .filter((name) => !ROLES.includes(name)),
      ),
    usersIn: (target: string) => setOf(active.filter((user) => pathsTo(user, target).length > 0)),
  };
}

type Oracle = ReturnType<typeof oracleOf>;

async function compareUser(ask: Questions, oracle: Oracle, name: string) {
  const user = await ask.user(name, USER);
  expect(user.groups.nodes.map(label).sort()).toEqual(oracle.groupsOf(name));
  const held = ROLES.filter((role) => oracle.pathsTo(name, role).length > 0);
  expect(user.effectiveRoles.map(({ role }: { role: Target }) => label(role)).sort()).toEqual(
    held.sort(),
  );

  for (const { role, direct, paths } of user.effectiveRoles) {
    const all = oracle.pathsTo(name, label(role));
    const given: string[][] = paths.map(({ edges }: { edges: { to: Target }[] }) =>
      edges.map(({ to }) => label(to)),
    );
    const lengths = all.map((path) => path.length).sort((a, b) => a - b);
    expect(given.map((path) => path.length)).toEqual(lengths.slice(0, MAX_PATHS));
    expect(setOf(given.map(String))).toHaveLength(given.length);
    expect(all).toEqual(expect.arrayContaining(given));
    expect(direct).toBe(lengths[0] === 1);
  }
  return user;
}

async function compareChecks(ask: Questions, oracle: Oracle, graph: Graph) {
  const pairs = graph.users.flatMap(({ name }) => ROLES.map((role) => [name, role] as const));
  const items = pairs.map(([username, name]) => {
    const [system, role] = name.split('/');
    return { user: { username }, system, role };
  });
  const query =
    'query ($items: [CheckInput!]!) { checks(items: $items) { allowed path { edges { id } } } }';
  const { checks } = await ask.client().data(query, { items });
  expect(checks.map((check: { allowed: boolean }) => check.allowed)).toEqual(
    pairs.map(([user, role]) => oracle.pathsTo(user, role).length > 0),
  );
  return checks;
}

/** Holds one reader against the oracle, and returns all that it said. */
async function compare(ask: Questions, graph: Graph, search: string) {
  const oracle = oracleOf(graph);
  const users = await Promise.all(graph.users.map(({ name }) => compareUser(ask, oracle, name)));
  const groups = await Promise.all(graph.groups.map(({ name }) => ask.group(name, GROUP)));
  for (const { name, effectiveMembers } of groups) {
    const names = effectiveMembers.nodes.map((user: { username: string }) => user.username);
    expect(names.sort()).toEqual(oracle.usersIn(name));
  }
  for (const role of ROLES) {
    const holders = await ask.holders(role);
    expect(await ask.holders(role, 2)).toEqual(holders);
    expect(holders.sort()).toEqual(oracle.usersIn(role));
  }
  const checks = await compareChecks(ask, oracle, graph);
  return { users, groups, checks, found: [await ask.users(search), await ask.groups(search)] };
}

async function expectNodes(ask: Questions, answer: object) {
  const ids = setOf(
    [...JSON.stringify(answer).matchAll(/"id":("[^"]+")/g)].map((match) => match[1]),
  );
  const found = await ask
    .client()
    .data(`{ ${ids.map((id, at) => `n${at}: node(id: ${id}) { id }`).join(' ')} }`);
  expect(
    Object.values<{ id: string } | null>(found).map((node) => JSON.stringify(node?.id)),
  ).toEqual(ids);
}

const searches = fc.constantFrom(
  '',
  'A',
  'oe',
  'ë',
  'ИВ',
  ', j',
  '(*',
  '\\',
  '%s $',
  'a\u030a',
  ' ',
);

it.each([
  ['embedded', 20],
  ['slapd', 8],
] as const)(
  'both readers agree with an oracle on random graphs, on %s',
  async (backend, numRuns) => {
    await fc.assert(
      fc.asyncProperty(graphs, searches, async (graph, search) => {
        await using site = await startOn(backend, ldifOf(graph));
        const readers = READERS.map((reader) => questionsTo(() => site.as('reader', reader)));
        const [snapshot, live] = await Promise.all(
          readers.map((ask) => compare(ask, graph, search)),
        );
        expect(live).toEqual(snapshot);
        for (const ask of readers) await expectNodes(ask, snapshot!);
      }),
      { seed: 20_261, numRuns, endOnFailure: true },
    );
  },
  300_000,
);
