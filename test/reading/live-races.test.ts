import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { searchAll } from '../../src/directory/directory.ts';
import type { Entry } from '../../src/directory/entry.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { directClient } from '../snapshot/site.ts';
import { setClock } from '../support/clock.ts';
import { startOn } from '../support/gateway.ts';
import {
  edge,
  listDn,
  person,
  roleDn,
  smallDirectory,
  userDn,
} from '../support/small-directory.ts';
import type { Site } from './readers.ts';

const [ALICE, BOB, STAFF, OUTER] = [
  userDn('alice'),
  userDn('bob'),
  listDn('Staff'),
  listDn('Outer'),
];
const SHOP = smallDirectory({
  users: ['alice', 'bob'],
  lists: { Staff: ['alice'], Outer: [] },
  roles: { 'Shop/Buyer': ['Outer'], 'Shop/Clerk': [] },
});
const OPTIONS = { users: ['alice'], settings: { CONSISTENCY: 'live', AUTH_ADMIN_GROUP: 'Outer' } };

const CHECK = '{ check(user: { username: "alice" }, system: "Shop", role: "Buyer") { allowed } }';
const ofAlice = (fields: string) => `{ user(username: "alice") { ${fields} } }`;

/** Each question has the text that its answer contains only if alice is in Outer and is active. */
const QUESTIONS = [
  ['check', CHECK, 'true'],
  [
    'checks',
    '{ checks(items: [{ user: { username: "alice" }, system: "Shop", role: "Buyer" }]) { allowed } }',
    'true',
  ],
  ['effectiveRoles', ofAlice('effectiveRoles { role { name } paths { edges { id } } }'), 'Buyer'],
  [
    'holders',
    '{ system(name: "Shop") { role(name: "Buyer") { holders { nodes { username } } } } }',
    'alice',
  ],
  [
    'effectiveMembers',
    '{ group(name: "Outer") { effectiveMembers { nodes { username } } } }',
    'alice',
  ],
] as const;

let site: Site;
const other = () => directClient(site.directory);
const setMembers = (group: string, ...members: string[]) =>
  other().set(group, 'member', '', ...members);
const remove = (dn: string) => site.directory.write({ type: 'delete', dn: Dn.parse(dn) });

afterEach(() => void vi.restoreAllMocks());

function useSite(backend: 'embedded' | 'slapd') {
  beforeAll(async () => {
    site = await startOn(backend, SHOP, OPTIONS);
  });
  afterAll(() => site?.stop());
}

/** Runs the gateway's searches one at a time, each through `run`. */
function interposeOnSearches(
  run: (search: () => Promise<Entry[]>, index: number) => Promise<Entry[]>,
) {
  const inner = { search: site.directory.search.bind(site.directory) };
  let last: Promise<unknown> = Promise.resolve();
  let count = 0;
  return vi.spyOn(site.directory, 'search').mockImplementation(async function* (request) {
    const result = last.then(() => run(() => searchAll(inner, request), count++));
    last = result.catch(() => undefined);
    yield await result;
  });
}

interface Race {
  prepare(): Promise<unknown>;
  change(): Promise<unknown>;
}

/** Asks once for each gap between two searches, with the change in that gap. */
async function answersDuring({ prepare, change }: Race, ask: () => Promise<unknown>) {
  const answers: string[] = [];
  for (let gap = 1; ; gap++) {
    await prepare();
    using search = interposeOnSearches(async (run, index) => {
      if (index === gap) await change();
      return run();
    });
    answers.push(JSON.stringify(await ask()));
    if (search.mock.calls.length <= gap) return answers;
  }
}

async function reset(staff: string[], outer: string[]) {
  await other().set(ALICE, 'pwdAccountLockedTime');
  await setMembers(STAFF, ...staff);
  await setMembers(OUTER, ...outer);
}

const LEAVES: Race = {
  prepare: () => reset([ALICE], []),
  change: () => setMembers(STAFF).then(() => setMembers(OUTER, STAFF)),
};
const JOINS: Race = {
  prepare: () => reset([], [STAFF]),
  change: () => setMembers(OUTER).then(() => setMembers(STAFF, ALICE)),
};
const DISABLED: Race = {
  prepare: () => reset([], [STAFF]),
  change: () =>
    other()
      .disable('alice')
      .then(() => setMembers(STAFF, ALICE)),
};
const REPLACED: Race = {
  prepare: () => reset([ALICE], []),
  async change() {
    await remove(ALICE);
    await setMembers(STAFF);
    await other().add(person(ALICE));
    await setMembers(OUTER, STAFF);
  },
};

// The embedded directory has no versions of entries, so these tests also cover the overlays of
// OpenLDAP that change an entry and not its version.
describe('a live read during a change', () => {
  useSite('embedded');

  describe.each([
    ['alice leaves a group, which then gets the role', LEAVES],
    ['a group loses the role, and alice then joins it', JOINS],
    ['alice is disabled, and then joins a group', DISABLED],
    ['a new alice replaces the old one, whose group then gets the role', REPLACED],
  ])('when %s', (_, race) => {
    it.each(QUESTIONS)('%s never says yes', async (_name, query, yes) => {
      const answers = await answersDuring(race, () => site.as('reader').data(query));
      expect(answers.length).toBeGreaterThan(1);
      expect(answers.join()).not.toContain(yes);
    });

    it('alice is never an admin', async () => {
      const answers = await answersDuring(race, () =>
        site.as('alice').send('mutation { createSystem(name: "Hers", dryRun: true) { changed } }'),
      );
      for (const answer of answers) expect(answer).toMatch(/FORBIDDEN|UNAUTHENTICATED/);
    });
  });

  it.each(QUESTIONS)('%s says yes if nothing changes', async (_name, query, yes) => {
    await reset([ALICE], [STAFF]);
    expect(JSON.stringify(await site.as('reader').data(query))).toContain(yes);
  });

  it('never lists a group that alice was not in', async () => {
    const query = ofAlice('groups { nodes { name } }');
    const answers = await answersDuring(LEAVES, () => site.as('reader').data(query));
    expect(answers.at(-1)).toContain('Staff');
    expect(answers.join()).not.toContain('Outer');
  });

  it('confirms an at-least read too', async () => {
    const revision = await site.sources.snapshots.revisionNow();
    const client = site.as('reader', `at-least ${revision}`);
    expect((await answersDuring(LEAVES, () => client.data(CHECK))).join()).not.toContain('true');
  });

  it('finds the new path if one path replaces another', async () => {
    const race = { prepare: () => reset([ALICE], [STAFF]), change: () => setMembers(OUTER, ALICE) };
    const answers = await answersDuring(race, () => site.as('reader').data(CHECK));
    // The last gap is before the search that confirms the first path.
    expect(answers.at(-2)).toContain('true');
  });

  it('does not combine a membership with a grant that was made after it expired', async () => {
    await reset([], []);
    const [role, expires] = [roleDn('Shop', 'Buyer'), new Date(Date.now() + 60_000).toISOString()];
    await other().add(edge(role, STAFF, { businessCategory: `authz-graph:expires=${expires}` }));
    setClock(0);
    interposeOnSearches(async (run, index) => {
      if (index === 0) {
        vi.setSystemTime(Date.now() + 120_000);
        await setMembers(STAFF, ALICE);
      }
      return run();
    });
    expect(await site.as('reader').data(CHECK)).toEqual({ check: { allowed: false } });
  });
});

describe('a live check on OpenLDAP', () => {
  useSite('slapd');

  it('succeeds while other members of a group on the path come and go', async () => {
    await reset([ALICE], [STAFF]);
    interposeOnSearches(async (run, index) => {
      await setMembers(STAFF, ALICE, ...(index % 2 ? [BOB] : []));
      await other().set(BOB, 'description', `write ${index}`);
      return run();
    });
    expect(await site.as('reader').data(CHECK)).toEqual({ check: { allowed: true } });
  });

  it('fails if every search sees two values that never exist together', async () => {
    const isOuter = ({ dn }: Entry) => dn.text === OUTER;
    await LEAVES.prepare();
    interposeOnSearches(async (run) => {
      await JOINS.change();
      const withAlice = await run();
      await LEAVES.change();
      return [...withAlice.filter((entry) => !isOuter(entry)), ...(await run()).filter(isOuter)];
    });
    const { errors } = await site.as('reader').send(CHECK);
    expect(errors).toMatchObject([
      {
        message: expect.stringContaining('could not be confirmed'),
        extensions: { code: 'STALE_DATA' },
      },
    ]);
  });

  it('confirms a yes with one search', async () => {
    const searchesFor = async (role: string) => {
      using search = vi.spyOn(site.directory, 'search');
      await site.as('reader').check('alice', 'Shop', role);
      return search.mock.calls.length;
    };
    await reset([ALICE], [STAFF]);
    expect(await searchesFor('Buyer')).toBe((await searchesFor('Clerk')) + 1);
  });
});
