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
    "query SignInOptions {\n  signInOptions {\n    token\n    login\n    proxy\n    oidc {\n      issuer\n      clientId\n      scopes\n    }\n    personas {\n      name\n      description\n      token\n    }\n  }\n}\n\nmutation Login($username: String!, $password: String!) {\n  login(username: $username, password: $password) {\n    token\n  }\n}\n\nquery Me {\n  me {\n    name\n    isGlobalAdmin\n    seesEverything\n    user {\n      id\n      displayName\n    }\n    managedOrganizations {\n      name\n    }\n  }\n}": typeof types.SignInOptionsDocument,
};
const documents: Documents = {
    "query SignInOptions {\n  signInOptions {\n    token\n    login\n    proxy\n    oidc {\n      issuer\n      clientId\n      scopes\n    }\n    personas {\n      name\n      description\n      token\n    }\n  }\n}\n\nmutation Login($username: String!, $password: String!) {\n  login(username: $username, password: $password) {\n    token\n  }\n}\n\nquery Me {\n  me {\n    name\n    isGlobalAdmin\n    seesEverything\n    user {\n      id\n      displayName\n    }\n    managedOrganizations {\n      name\n    }\n  }\n}": types.SignInOptionsDocument,
};

/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "query SignInOptions {\n  signInOptions {\n    token\n    login\n    proxy\n    oidc {\n      issuer\n      clientId\n      scopes\n    }\n    personas {\n      name\n      description\n      token\n    }\n  }\n}\n\nmutation Login($username: String!, $password: String!) {\n  login(username: $username, password: $password) {\n    token\n  }\n}\n\nquery Me {\n  me {\n    name\n    isGlobalAdmin\n    seesEverything\n    user {\n      id\n      displayName\n    }\n    managedOrganizations {\n      name\n    }\n  }\n}"): typeof import('./graphql').SignInOptionsDocument;


export function graphql(source: string) {
  return (documents as any)[source] ?? {};
}
