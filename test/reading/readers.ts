import { afterAll, beforeAll, describe } from 'vitest';
import type { Client } from '../support/client.ts';
import { BACKENDS, READERS, startOn } from '../support/gateway.ts';

export type Site = Awaited<ReturnType<typeof startOn>>;
type Options = Parameters<typeof startOn>[2] & { backends?: readonly (typeof BACKENDS)[number][] };

/** Declares the same tests on each kind of directory and in each reader. None may write. */
export function describeReading(
  title: string,
  ldif: string,
  { backends = BACKENDS, ...options }: Options,
  declare: (ask: Questions, site: () => Site) => void,
) {
  describe.each(backends)(`${title}, on %s`, (backend) => {
    let site: Site;
    beforeAll(async () => {
      site = await startOn(backend, ldif, options);
    });
    afterAll(() => site?.stop());
    describe.each(READERS)('%s reader', (reader) => {
      declare(
        questionsTo(() => site.as('reader', reader)),
        () => site,
      );
    });
  });
}

export type Questions = ReturnType<typeof questionsTo>;

interface Named {
  name: string;
}

const NAME = '... on User { name: username } ... on Group { name }';
const namesIn = (list?: { nodes: Named[] }) => list?.nodes.map(({ name }) => name);

/** Short forms of the questions that tests ask. What is not found is undefined. */
export function questionsTo(client: () => Client) {
  async function user(username: string, fields = 'id dn') {
    const query = `query ($username: String) { user(username: $username) { ${fields} } }`;
    return (await client().data(query, { username })).user ?? undefined;
  }
  async function group(name: string, fields = 'id dn') {
    const query = `query ($name: String) { group(name: $name) { ${fields} } }`;
    return (await client().data(query, { name })).group ?? undefined;
  }
  const list = (field: string, name: string) => async (search?: string) => {
    const query = `query ($search: String) { ${field}(search: $search, first: 1000) { nodes { ${name} } } }`;
    return namesIn((await client().data(query, { search }))[field]);
  };

  return {
    client,
    user,
    group,
    users: list('users', 'name: username'),
    groups: list('groups', 'name'),
    systems: list('systems', 'name'),
    organizations: list('organizations', 'name'),
    roles: (username: string) => client().roles(username),
    holders: (role: string, first?: number) =>
      client().holders(...(role.split('/') as [string, string]), first),
    check: (username: string, role: string) =>
      client().check(username, ...(role.split('/') as [string, string])),
    groupsOf: async (username: string) =>
      namesIn((await user(username, 'groups { nodes { name } }'))?.groups),
    members: async (name: string) =>
      namesIn((await group(name, `members { nodes { ${NAME} } }`))?.members),
    effectiveMembers: async (name: string) =>
      namesIn(
        (await group(name, 'effectiveMembers { nodes { name: username } }'))?.effectiveMembers,
      ),

    /** The paths to the user's roles in one system, each as `Staff > All > Reader`. */
    async paths(username: string, system: string, first = 3): Promise<string[]> {
      const to = 'to { ... on Group { name } ... on Role { name } }';
      const fields = `effectiveRoles(system: "${system}") { paths(first: ${first}) { edges { ${to} } } }`;
      const held: { paths: { edges: { to: Named }[] }[] }[] = (await user(username, fields))
        .effectiveRoles;
      return held.flatMap(({ paths }) =>
        paths.map(({ edges }) => edges.map((edge) => edge.to.name).join(' > ')),
      );
    },
  };
}
