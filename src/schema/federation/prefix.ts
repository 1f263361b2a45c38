import { MapperKind, mapSchema, renameType } from '@graphql-tools/utils';
import { isAbstractType, isSpecifiedScalarType, type GraphQLSchema } from 'graphql';

/** The same resolvers under other names: with `Authz`, `User` is `AuthzUser` and `me` is `authzMe`. */
export function withPrefix(schema: GraphQLSchema, prefix: string): GraphQLSchema {
  const fieldPrefix = prefix.replace(/^[A-Z]+/, (capitals) => capitals.toLowerCase());
  return mapSchema(schema, {
    [MapperKind.ROOT_OBJECT]: (root) => root,
    [MapperKind.ROOT_FIELD]: (field, name) => [
      fieldPrefix + name.charAt(0).toUpperCase() + name.slice(1),
      field,
    ],
    [MapperKind.TYPE]: (type) => {
      if (isSpecifiedScalarType(type)) return type;
      const renamed = renameType(type, prefix + type.name);
      if (isAbstractType(renamed)) {
        const { resolveType } = renamed;
        renamed.resolveType = (...args) => {
          const name = resolveType?.(...args);
          return typeof name === 'string' ? prefix + name : undefined;
        };
      }
      return renamed;
    },
  });
}
