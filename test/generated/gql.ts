/* eslint-disable */
import * as types from './graphql';



/**
 * Map of all GraphQL operations in the project.
 *
 * This map has several performance disadvantages:
 * 1. It is not tree-shakeable, so it will include all operations in the project.
 * 2. It is not minifiable, so the string of a GraphQL query will be multiple times inside the bundle.
 * 3. It does not support dead code elimination, so it will add unused operations.
 *
 * Therefore it is highly recommended to use the babel or swc plugin for production.
 * Learn more about it here: https://the-guild.dev/graphql/codegen/plugins/presets/preset-client#reducing-bundle-size
 */
type Documents = {
    "query EffectiveRoles($username: String!, $system: String) {\n  user(username: $username) {\n    effectiveRoles(system: $system) {\n      direct\n      role {\n        name\n        system {\n          name\n        }\n      }\n    }\n  }\n}\n\nquery Holders($system: String!, $role: String!, $first: Int, $after: String) {\n  system(name: $system) {\n    role(name: $role) {\n      holders(first: $first, after: $after) {\n        totalCount\n        nodes {\n          username\n        }\n        pageInfo {\n          hasNextPage\n          endCursor\n        }\n      }\n    }\n  }\n}\n\nquery Check($username: String!, $system: String!, $role: String!) {\n  check(user: {username: $username}, system: $system, role: $role) {\n    allowed\n    reason\n  }\n}": typeof types.EffectiveRolesDocument,
};
const documents: Documents = {
    "query EffectiveRoles($username: String!, $system: String) {\n  user(username: $username) {\n    effectiveRoles(system: $system) {\n      direct\n      role {\n        name\n        system {\n          name\n        }\n      }\n    }\n  }\n}\n\nquery Holders($system: String!, $role: String!, $first: Int, $after: String) {\n  system(name: $system) {\n    role(name: $role) {\n      holders(first: $first, after: $after) {\n        totalCount\n        nodes {\n          username\n        }\n        pageInfo {\n          hasNextPage\n          endCursor\n        }\n      }\n    }\n  }\n}\n\nquery Check($username: String!, $system: String!, $role: String!) {\n  check(user: {username: $username}, system: $system, role: $role) {\n    allowed\n    reason\n  }\n}": types.EffectiveRolesDocument,
};

/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "query EffectiveRoles($username: String!, $system: String) {\n  user(username: $username) {\n    effectiveRoles(system: $system) {\n      direct\n      role {\n        name\n        system {\n          name\n        }\n      }\n    }\n  }\n}\n\nquery Holders($system: String!, $role: String!, $first: Int, $after: String) {\n  system(name: $system) {\n    role(name: $role) {\n      holders(first: $first, after: $after) {\n        totalCount\n        nodes {\n          username\n        }\n        pageInfo {\n          hasNextPage\n          endCursor\n        }\n      }\n    }\n  }\n}\n\nquery Check($username: String!, $system: String!, $role: String!) {\n  check(user: {username: $username}, system: $system, role: $role) {\n    allowed\n    reason\n  }\n}"): typeof import('./graphql').EffectiveRolesDocument;


export function graphql(source: string) {
  return (documents as any)[source] ?? {};
}
