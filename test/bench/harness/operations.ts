import type { Site } from './bench.ts';
import type { Operation } from './http-load.ts';
import { times, type Random } from './random.ts';
import { roleName, systemName, systemOf, userName } from './reference-directory.ts';

/** How many different questions a contender goes through before it repeats one. */
export const QUESTIONS = 50_000;

export const rolesAnswer = (roles: number[]) => ({
  effectiveRoles: roles.map((role) => ({ role: { name: roleName(role) } })),
});

/** What an application asks on a page load. The system is one where the user has a role. */
export const rolesInSystem = ({ oracle }: Site, random: Random, count = QUESTIONS) =>
  times(count, () => {
    const { user, role } = oracle.holding(random);
    return {
      user,
      query:
        'query ($user: String!, $system: String!) { user(username: $user) { effectiveRoles(system: $system) { role { name } } } }',
      variables: { user: userName(user), system: systemName(systemOf(role)) },
      data: { user: rolesAnswer(oracle.rolesOf(user, systemOf(role))) },
    };
  });

export interface Grant {
  user: number;
  role: number;
}

export const grantVariables = ({ user, role }: Grant) => ({
  user: { username: userName(user) },
  system: systemName(systemOf(role)),
  role: roleName(role),
});

/** Gives a user a role that they lack, and takes it away again. */
export function grantAndRevoke(grant: Grant): [Operation, Operation] {
  const mutation = (field: string, gainedCount: number, lostCount: number) => ({
    query: `mutation ($user: UserRef!, $system: String!, $role: String!) { ${field}(user: $user, system: $system, role: $role) { changed impact { gainedCount lostCount } } }`,
    variables: grantVariables(grant),
    data: { [field]: { changed: true, impact: { gainedCount, lostCount } } },
  });
  return [mutation('assignUserToRole', 1, 0), mutation('removeUserFromRole', 0, 1)];
}
