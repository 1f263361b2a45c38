import {
  buildClientSchema,
  getIntrospectionQuery,
  isEnumType,
  type GraphQLNamedType,
} from 'graphql';
import { expect, it } from 'vitest';
import { startOn } from '../support/gateway.ts';
import { smallDirectory } from '../support/small-directory.ts';

interface Part {
  name: string;
  description?: string | null;
  args?: readonly Part[];
}

function partsOf(type: GraphQLNamedType): readonly Part[] {
  if (isEnumType(type)) return type.getValues();
  return 'getFields' in type ? Object.values(type.getFields()) : [];
}

it('describes every type, field, argument and enum value', async () => {
  await using site = await startOn('embedded', smallDirectory({}));
  const schema = buildClientSchema(await site.as('reader').data(getIntrospectionQuery()));
  const all = Object.values(schema.getTypeMap())
    .filter(({ name }) => !name.startsWith('__'))
    .flatMap((type): Part[] => [
      type,
      ...partsOf(type).flatMap((part) => [
        { ...part, name: `${type.name}.${part.name}` },
        ...(part.args ?? []).map((arg) => ({
          ...arg,
          name: `${type.name}.${part.name}(${arg.name})`,
        })),
      ]),
    ]);
  expect(all.map(({ name }) => name)).toContain('User.effectiveRoles(system)');
  expect(all.filter(({ description }) => !description?.trim()).map(({ name }) => name)).toEqual([]);
});
