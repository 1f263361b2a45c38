import { assertObjectType, printSchema, type GraphQLSchema } from 'graphql';
import { ENTITIES } from './entities.ts';

/** 2.4 is the first version with subscriptions. */
const LINK =
  'extend schema @link(url: "https://specs.apollo.dev/federation/v2.4", import: ["@key", "@shareable"])';

/** What a composer reads. A key whose field was omitted is no key. */
export function subgraphSdl(schema: GraphQLSchema, prefix: string): string {
  const directives = new Map([[`${prefix}PageInfo`, ['@shareable']]]);
  for (const [name, keys] of ENTITIES) {
    const fields = assertObjectType(schema.getType(prefix + name)).getFields();
    const kept = Object.keys(keys).filter((key) => key in fields);
    directives.set(
      prefix + name,
      kept.map((key) => `@key(fields: "${key}")`),
    );
  }
  const types = printSchema(schema).replace(/^type (\w+).*(?= \{$)/gm, (head, name: string) =>
    [head, ...(directives.get(name) ?? [])].join(' '),
  );
  return `${LINK}\n\n${types}\n`;
}
