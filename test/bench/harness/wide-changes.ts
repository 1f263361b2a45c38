import type { Bench, Server } from './bench.ts';
import type { GatewayProcess } from './gateway-process.ts';
import type { Operation } from './http-load.ts';
import { times } from './random.ts';
import { groupName, systemName, userName } from './reference-directory.ts';

/** A role that the directory does not have. */
const NEW_ROLE = 'Staff';
const PAGE = 100;

/** A new slapd with 20,000 users times `factor`, who are all in one group. */
export const staffServer = (bench: Bench, factor = 1) =>
  bench.newServer(0.2 * factor, { withEverybody: true });

export const everybodyOf = ({ directory }: Server) => groupName(directory.everybody!);

export const usersOf = ({ directory }: Server) => directory.users.toLocaleString('en-US');

/** A mutation that changes the roles of the first users, with the first page of its impact. */
export function change(field: string, input: string, { gained = 0, lost = 0 } = {}): Operation {
  const nodes = times(Math.min(PAGE, gained + lost), (user) => ({ username: userName(user) }));
  const impact = { gainedCount: gained, lostCount: lost, changes: { nodes } };
  return {
    query: `mutation { ${field}(${input}) { changed impact { gainedCount lostCount changes(first: ${PAGE}) { nodes { username } } } } }`,
    variables: {},
    data: { [field]: { changed: true, impact } },
  };
}

export function wideChanges(server: Server) {
  const { users } = server.directory;
  const group = `group: { name: "${everybodyOf(server)}" }`;
  const role = `system: "${systemName(0)}", role: "${NEW_ROLE}"`;
  return {
    dryRun: change('assignGroupToRole', `${group}, ${role}, dryRun: true`, { gained: users }),
    grant: change('assignGroupToRole', `${group}, ${role}`, { gained: users }),
    revoke: change('removeGroupFromRole', `${group}, ${role}`, { lost: users }),
    deletion: change('deleteGroup', `${group}, recursive: true`, { lost: users }),
    /** Whether the last user holds the role of `grant`. */
    check: (allowed: boolean): Operation => ({
      query: `{ check(user: { username: "${userName(users - 1)}" }, ${role}) { allowed } }`,
      variables: {},
      data: { check: { allowed } },
    }),
  };
}

/** Times one dry run or one grant to everybody on an idle gateway, and then undoes the grant. */
export async function timeWide(server: Server, gateway: GatewayProcess, kind: 'dryRun' | 'grant') {
  const changes = wideChanges(server);
  await gateway.untilIdle();
  const duration = await gateway.time(changes[kind]);
  await gateway.time(changes.check(kind === 'grant'));
  if (kind === 'grant') await gateway.time(changes.revoke);
  return duration;
}
