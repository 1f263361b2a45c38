import { once } from 'node:events';
import { request } from 'node:http';
import { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import { beforeAll, expect, it, vi } from 'vitest';
import { startSlapd, type Slapd } from '../support/slapd.ts';
import { smallDirectory } from '../support/small-directory.ts';
import { compiledServe, TOKEN } from './program.ts';

vi.setConfig({ testTimeout: 300_000 });

const serve = await compiledServe('--max-old-space-size=256');
const READERS = ['snapshot', 'live'];
const times = <T>(length: number, make: (at: number) => T) =>
  Array.from({ length }, (_, at) => make(at));

// Everyone is in a team, and below 12 diamonds: 4,096 paths lead to each of 100 roles.
const users = times(3000, (at) => `user${at}`);
const teams = times(30, (team) => [`team${team}`, users.filter((_, at) => at % 30 === team)]);
const diamonds = times(12, (level) =>
  ['left', 'right'].map((side) => [
    `${side}${level}`,
    level === 0 ? teams.map(([name]) => name) : [`left${level - 1}`, `right${level - 1}`],
  ]),
);
const ldif = smallDirectory({
  users,
  groups: Object.fromEntries([...teams, ...diamonds.flat()]),
  roles: Object.fromEntries(times(100, (at) => [`Wiki/role${at}`, ['left11', 'right11']])),
});

let slapd: Slapd;
beforeAll(async () => {
  slapd = await startSlapd({ ldif });
  return slapd.stop;
});

/** Only the size of an answer may stop it, however busy this machine is. */
const start = () =>
  serve({ ...slapd.settings, LIMIT_EXECUTION_TIME: '1h', LDAP_TIMEOUT: '1h' }).ready();

const nest = (depth: number, open: string, close: string, core: string) =>
  open.repeat(depth) + core + close.repeat(depth);
const ofUser = (fields: string) => `{ user(username: "user1") { ${fields} } }`;
const bomb = (twice: (next: string) => string) =>
  ofUser('...F0') +
  times(40, (at) => `fragment F${at} on User { ${twice(`...F${at + 1}`)} }`).join('') +
  'fragment F40 on User { id }';

/** Refused by their text alone. */
const OVERSIZED = {
  'groups of members of groups': ofUser(
    nest(3, 'groups { nodes { effectiveMembers { nodes {', '} } } }', 'id'),
  ),
  'holders of roles of holders': ofUser(
    nest(3, 'effectiveRoles { role { holders { nodes {', '} } } }', 'id'),
  ),
  'deep nesting': ofUser(nest(15, 'organization { localAdmins {', '} }', 'id')),
  'deeper nesting than the stack': nest(6000, '{ a', '}', ''),
  'a bomb of fragments': bomb((next) => `${next} ${next}`),
  'a bomb of aliases': bomb((next) => `a: localAdmins { ${next} } b: localAdmins { ${next} }`),
  'one field by the thousand': ofUser('id '.repeat(15_000)),
};

/** Within the estimate, for a user holds more roles and has longer paths than it assumes. */
const UNDERESTIMATED = {
  'holders of roles of holders': ofUser(
    'effectiveRoles { role { holders(first: 1000) { nodes { effectiveRoles { role { name } } } } } }',
  ),
  'groups of holders of roles': ofUser(
    'effectiveRoles { role { holders(first: 1000) { nodes { groups(first: 20) { nodes { id } } } } } }',
  ),
  'paths through diamonds': ofUser('effectiveRoles { paths(first: 1000) { edges { id kind } } }'),
  'paths that are only counted': `{ users(first: 35) { nodes {
    effectiveRoles { paths(first: 1000) { __typename } }
  } } }`,
  'wide rows': `{ users(first: 1000) { nodes { effectiveRoles { role {
    ${times(70, (at) => `alias${at}: id`).join(' ')}
  } } } } }`,
  'long aliases': `{ users(first: 1000) { nodes { effectiveRoles { ${'a'.repeat(100_000)}: direct } } } }`,
};

it.each(READERS)(
  'refuses hostile queries to the %s reader in 256 MB, and serves others',
  async (reader) => {
    const { as } = await start();
    for (const [name, query] of [...Object.entries(OVERSIZED), ...Object.entries(UNDERESTIMATED)]) {
      const [answer, other] = await Promise.all([
        as(reader).send(query),
        as(reader).check('user2', 'Wiki', 'role0'),
      ]);
      expect(answer.data === undefined, name).toBe(true);
      expect(answer.errors?.[0]?.extensions.code, name).toBe('LIMIT_EXCEEDED');
      expect(other).toBe('GRANTED');
    }
  },
);

it('refuses bodies of 100 MB, whether or not they tell their length', async () => {
  const { url, as } = await start();
  const megabyte = Buffer.alloc(1e6, ' ');
  async function upload(length: object) {
    const headers = {
      authorization: `Bearer ${TOKEN}`,
      'content-type': 'application/json',
      ...length,
    };
    const sending = request(`${url}/graphql`, { method: 'POST', headers });
    Readable.from(times(100, () => megabyte)).pipe(sending);
    const [response] = await once(sending, 'response');
    const body = await json(response);
    sending.destroy();
    return body;
  }
  const refusal = {
    errors: [{ extensions: { code: 'LIMIT_EXCEEDED', limit: 'LIMIT_BODY_BYTES' } }],
  };
  expect(
    await Promise.all([
      upload({ 'content-length': 100e6 }),
      upload({}),
      upload({}),
      as().check('user2', 'Wiki', 'role0'),
    ]),
  ).toMatchObject([refusal, refusal, refusal, 'GRANTED']);
});

it.each(READERS)('answers the largest fair requests to the %s reader in 256 MB', async (reader) => {
  const { as } = await start();
  const items = times(10_000, (at) => ({
    user: { username: users[at % 3000] },
    system: 'Wiki',
    role: 'role0',
  }));
  const { checks } = await as(reader).data(
    'query ($items: [CheckInput!]!) { checks(items: $items) { allowed } }',
    { items },
  );
  expect(checks).toEqual(items.map(() => ({ allowed: true })));
  const page = await as(reader).data(
    '{ users(first: 1000) { nodes { effectiveRoles { direct role { name } } } } }',
  );
  expect(page.users.nodes[999].effectiveRoles).toHaveLength(100);
});
