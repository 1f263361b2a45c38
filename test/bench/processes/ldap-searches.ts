// What an application does without the gateway. Each search asks for no attributes, since the
// DN of an edge or a member list already names its group or role.
import { Client, EqualityFilter, OrFilter } from 'ldapts';
import { expose } from '../harness/child.ts';
import { LAYOUTS, type Layout } from '../harness/layouts.ts';
import { times } from '../harness/random.ts';
import type { Style } from '../harness/reference-directory.ts';
import { cycle, rateOf } from '../harness/timing.ts';

const CONNECTIONS = 8;

export interface Question {
  user: string;
  systemDn?: string;
}

interface Server {
  url: string;
  bindDn: string;
  password: string;
  style: Style;
}

let layout: Layout;
let nextClient: () => Client;
let nextQuestion: () => Question;

async function search(base: string, attribute: string, values: string[]) {
  if (values.length === 0) return [];
  const filters = values.map((value) => new EqualityFilter({ attribute, value }));
  const filter = filters.length === 1 ? filters[0] : new OrFilter({ filters });
  const { searchEntries } = await nextClient().search(base, { filter, attributes: ['1.1'] });
  return searchEntries.map(({ dn }) => dn);
}

/** The groups or roles under `base` that have an edge from any of the members. */
async function targetsOf(base: string, members: string[]) {
  const found = await search(base, 'member', members);
  return layout === LAYOUTS.lists ? found : found.map((dn) => dn.slice(dn.indexOf(',') + 1));
}

async function targetsOfEach(base: string, members: string[]) {
  return (await Promise.all(members.map((member) => targetsOf(base, [member])))).flat();
}

async function nested({ user, systemDn }: Question, follow: typeof targetsOf) {
  let level = await search(layout.users, 'uid', [user]);
  const principals = new Set(level);
  while (level.length > 0) {
    level = [...new Set(await follow(layout.groups, level))].filter(
      (group) => !principals.has(group),
    );
    for (const group of level) principals.add(group);
  }
  return new Set(await follow(systemDn!, [...principals]));
}

/** Each gives the DNs of roles. */
const ALGORITHMS = {
  /** It does not follow nested groups. */
  async fourSearches({ user }: Question) {
    const found = await search(layout.users, 'uid', [user]);
    const [direct, ofGroups] = await Promise.all([
      targetsOf(layout.systems, found),
      targetsOf(layout.groups, found).then((groups) => targetsOf(layout.systems, groups)),
    ]);
    return new Set([...direct, ...ofGroups]);
  },
  byPrincipal: (question: Question) => nested(question, targetsOfEach),
  byLevel: (question: Question) => nested(question, targetsOf),
};

export type Algorithm = keyof typeof ALGORITHMS;

export const ldapSearches = expose({
  async connect({ url, bindDn, password, style }: Server) {
    layout = LAYOUTS[style];
    const clients = times(CONNECTIONS, () => new Client({ url }));
    await Promise.all(clients.map((client) => client.bind(bindDn, password)));
    nextClient = cycle(clients);
  },

  prepare(questions: Question[]) {
    nextQuestion = cycle(questions);
  },
  answer: async ({ algorithm, question }: { algorithm: Algorithm; question: Question }) => [
    ...(await ALGORITHMS[algorithm](question)),
  ],
  rate: ({ algorithm, seconds }: { algorithm: Algorithm; seconds: number }) =>
    rateOf(seconds, 4 * CONNECTIONS, () => ALGORITHMS[algorithm](nextQuestion())),
});
