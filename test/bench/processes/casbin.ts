import { DefaultRoleManager, newEnforcer, newModelFromString } from 'casbin';
import { expose } from '../harness/child.ts';
import {
  groupName,
  referenceDirectory,
  roleKey,
  userName,
  type Recipe,
} from '../harness/reference-directory.ts';
import { cycle, rateInProcess } from '../harness/timing.ts';

const model = newModelFromString(`
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = g(r.sub, p.sub) && r.obj == p.obj && r.act == p.act
`);

const enforcer = await newEnforcer(model);
const roleManager = enforcer.getRoleManager() as DefaultRoleManager;

type Pair = [user: string, role: string];

// `hasLink` is this in a promise.
const hasLink = ([user, role]: Pair) => roleManager.syncedHasLink(user, role);
const rolesOf = (user: string) => enforcer.getImplicitRolesForUser(user);

let nextPair: () => Pair;
let nextUser: () => string;

export const casbin = expose({
  /** One link for each edge. A role's name holds its system's, which is faster than a domain. */
  async load(recipe: Recipe) {
    const { parentOf, groupsOf, grantees } = referenceDirectory(recipe);
    for (const [group, parent] of parentOf.entries()) {
      if (parent !== undefined) await roleManager.addLink(groupName(group), groupName(parent));
    }
    for (const [user, groups] of groupsOf.entries()) {
      for (const group of groups) await roleManager.addLink(userName(user), groupName(group));
    }
    for (const [role, { groups, users }] of grantees.entries()) {
      for (const name of [...groups.map(groupName), ...users.map(userName)]) {
        await roleManager.addLink(name, roleKey(role));
      }
    }
  },

  /** Takes the questions for `checkRate`, and answers them. */
  prepareChecks(pairs: Pair[]) {
    nextPair = cycle(pairs);
    return pairs.map(hasLink);
  },
  checkRate: (seconds: number) => rateInProcess(seconds, nextPair, hasLink),

  prepareRoles(users: string[]) {
    nextUser = cycle(users);
  },
  /** To casbin a group is a role too. */
  rolesOf: async (user: string) => (await rolesOf(user)).filter((name) => name.includes('/')),
  rolesRate: (seconds: number) => rateInProcess(seconds, nextUser, rolesOf),
});
