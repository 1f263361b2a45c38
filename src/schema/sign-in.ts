import { builder } from './builder.ts';
import type { Persona, SignInOptions } from './context.ts';

const PersonaType = builder.objectRef<Persona>('Persona').implement({
  description: 'A caller that the demo offers to be.',
  fields: (t) => ({
    name: t.exposeString('name', { description: "The username, or the service's name." }),
    description: t.exposeString('description', { description: 'What they may do.' }),
    token: t.exposeString('token', { description: 'Their bearer token.' }),
  }),
});

const OidcSignIn = builder.objectRef<NonNullable<SignInOptions['oidc']>>('OidcSignIn').implement({
  description: 'How a browser gets an OIDC token.',
  fields: (t) => ({
    issuer: t.exposeString('issuer', { description: "The issuer's URL." }),
    clientId: t.exposeString('clientId', {
      description: 'A public client for the code flow with PKCE.',
      nullable: true,
    }),
    scopes: t.exposeString('scopes', {
      description: 'The scopes to ask for, separated by spaces.',
    }),
  }),
});

const SignInOptionsType = builder.objectRef<SignInOptions>('SignInOptions').implement({
  description: 'The ways in which this gateway authenticates.',
  fields: (t) => ({
    token: t.exposeBoolean('token', { description: 'Whether there are static tokens.' }),
    login: t.exposeBoolean('login', { description: 'Whether the `login` mutation is on.' }),
    proxy: t.exposeBoolean('proxy', { description: 'Whether an SSO proxy may name the user.' }),
    oidc: t.expose('oidc', {
      description: 'Null unless OIDC is on.',
      type: OidcSignIn,
      nullable: true,
    }),
    personas: t.expose('personas', {
      description: 'Empty except in the demo.',
      type: [PersonaType],
    }),
  }),
});

const LoginResult = builder.objectRef<{ token: string; expiresAt: Date }>('LoginResult').implement({
  description: 'A short-lived token.',
  fields: (t) => ({
    token: t.exposeString('token', { description: 'Send it as `Authorization: Bearer`.' }),
    expiresAt: t.field({
      description: 'When it stops working.',
      type: 'DateTime',
      resolve: ({ expiresAt }) => expiresAt.getTime(),
    }),
  }),
});

builder.queryField('signInOptions', (t) =>
  t.field({
    description: 'How to sign in. It needs no credentials.',
    type: SignInOptionsType,
    resolve: (_, __, context) => context.signInOptions,
  }),
);

builder.mutationField('login', (t) =>
  t.field({
    description:
      "Trades a user's directory password for a token, where that is turned on. It needs no credentials.",
    type: LoginResult,
    args: {
      username: t.arg.string({ description: 'The username.', required: true }),
      password: t.arg.string({ description: 'The directory password.', required: true }),
    },
    resolve: (_, { username, password }, context) => context.login(username, password),
  }),
);
