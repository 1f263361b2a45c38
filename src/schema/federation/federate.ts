import {
  assertObjectType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  GraphQLScalarType,
  GraphQLSchema,
  GraphQLString,
  GraphQLUnionType,
  type GraphQLFieldConfig,
} from 'graphql';
import type { Context } from '../context.ts';
import { typeNameOf, type AnyNode } from '../refs.ts';
import { ENTITIES, findEntities } from './entities.ts';
import { omitFrom } from './omit.ts';
import { withPrefix } from './prefix.ts';
import { subgraphSdl } from './sdl.ts';

export interface FederationOptions {
  /** Put before every type and root field in the supergraph. Empty for none. */
  readonly prefix: string;
  /** Fields such as `Query.me`, or whole roots, that the supergraph does not get. */
  readonly omit: readonly string[];
}

interface Federated {
  /** What introspection shows, and direct clients use. */
  readonly schema: GraphQLSchema;
  /** What a router uses, where a prefix gives it other names. */
  readonly subgraph?: GraphQLSchema;
  readonly publicFields: ReadonlySet<string>;
}

/** Makes the schema an Apollo Federation 2 subgraph. No option takes anything from direct clients. */
export function federate(
  schema: GraphQLSchema,
  ownPublicFields: ReadonlySet<string>,
  { prefix, omit }: FederationOptions,
): Federated {
  const publicFields = new Set([...ownPublicFields, 'Query._service']);
  const offered = omitFrom(schema, omit);
  if (!prefix) return { schema: withRouterFields(schema, offered, prefix), publicFields };
  const renamed = withPrefix(offered, prefix);
  return { schema, subgraph: withRouterFields(renamed, renamed, prefix), publicFields };
}

function withRouterFields(
  schema: GraphQLSchema,
  offered: GraphQLSchema,
  prefix: string,
): GraphQLSchema {
  const config = schema.toConfig();
  const query = assertObjectType(config.query).toConfig();
  const fields = {
    ...query.fields,
    _service: serviceField(subgraphSdl(offered, prefix)),
    _entities: entitiesField(schema, prefix),
  };
  return new GraphQLSchema({
    ...config,
    query: new GraphQLObjectType({ ...query, fields }),
    types: config.types.filter((type) => type !== config.query),
  });
}

function serviceField(sdl: string): GraphQLFieldConfig<unknown, Context> {
  const service = new GraphQLObjectType({
    name: '_Service',
    description: 'This subgraph.',
    fields: {
      sdl: { description: 'Its schema, with its keys.', type: new GraphQLNonNull(GraphQLString) },
    },
  });
  return {
    description: 'For composing a supergraph. It needs no credentials.',
    type: new GraphQLNonNull(service),
    resolve: () => ({ sdl }),
  };
}

function entitiesField(
  schema: GraphQLSchema,
  prefix: string,
): GraphQLFieldConfig<unknown, Context, { representations: unknown[] }> {
  const representation = new GraphQLScalarType({
    name: '_Any',
    description: "An entity's `__typename`, and one of its keys.",
  });
  const entity = new GraphQLUnionType({
    name: '_Entity',
    description: 'What another subgraph may refer to.',
    types: [...ENTITIES.keys()].map((name) => assertObjectType(schema.getType(prefix + name))),
    resolveType: (node: AnyNode) => prefix + typeNameOf(node),
  });
  return {
    description: 'For a router: entities in order, with null for what is absent or hidden.',
    type: new GraphQLNonNull(new GraphQLList(entity)),
    args: {
      representations: {
        description: 'The entities to find.',
        type: new GraphQLNonNull(new GraphQLList(new GraphQLNonNull(representation))),
      },
    },
    resolve: (_, { representations }, context) => findEntities(representations, prefix, context),
  };
}
