import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createSchema, createYoga } from 'graphql-yoga';
import { expose } from '../harness/child.ts';

const typeDefs = `
  type Query { user(username: String): User }
  type User { effectiveRoles(system: String): [EffectiveRole!]! }
  type EffectiveRole { role: Role! }
  type Role { name: String! }
`;

export const stockYoga = expose({
  /** Answers with the same user, whoever is asked for. */
  async listen(user: object) {
    const schema = createSchema({ typeDefs, resolvers: { Query: { user: () => user } } });
    const server = createServer(createYoga({ schema }));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  },
});
