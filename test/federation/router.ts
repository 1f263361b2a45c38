import { composeServices } from '@apollo/composition';
import { ApolloGateway, LocalGraphQLDataSource, RemoteGraphQLDataSource } from '@apollo/gateway';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { composeServices as composeByTheGuild } from '@theguild/federation-composition';
import { getOperationAST, parse, validate } from 'graphql';
import { expect, onTestFinished } from 'vitest';
import { clientFor, type Answer } from '../support/client.ts';
import { tokenOf } from '../support/gateway.ts';

/** Somebody else's subgraph. */
export interface Host {
  sdl: string;
  resolvers?: object;
}

const LINK = `extend schema
  @link(url: "https://specs.apollo.dev/federation/v2.4", import: ["@key", "@shareable"])`;

export async function sdlAt(url: string): Promise<string> {
  return (await clientFor(url).data('{ _service { sdl } }'))._service.sdl;
}

/** Apollo's composition, once The Guild's has come to the same verdict. */
export async function compose(url: string, host: Host) {
  const services = [
    { name: 'authz', url: `${url}/graphql`, typeDefs: parse(await sdlAt(url)) },
    { name: 'host', url: 'local', typeDefs: parse(LINK + host.sdl) },
  ];
  const composed = composeServices(services);
  const { errors } = composeByTheGuild(services);
  expect(errors === undefined, String(errors ?? composed.errors)).toBe(!composed.errors);
  return composed;
}

/** Apollo's gateway over ours and the host's, set up as docs/federation.md says. */
export async function startRouter(url: string, host: Host) {
  const { supergraphSdl, errors } = await compose(url, host);
  expect(errors).toBeUndefined();
  const hostSchema = buildSubgraphSchema([
    { typeDefs: parse(LINK + host.sdl), resolvers: host.resolvers as never },
  ]);
  const router = new ApolloGateway({
    supergraphSdl,
    logger: { ...console, debug() {}, info() {} },
    buildService: ({ name, url }) =>
      name === 'host'
        ? new LocalGraphQLDataSource(hostSchema)
        : new RemoteGraphQLDataSource({
            url,
            fetcher: fetch,
            willSendRequest({ request, context }) {
              for (const name of ['authorization', 'authz-consistency']) {
                const value = context.headers?.[name];
                if (value) request.http?.headers.set(name, value);
              }
            },
          }),
  });
  const { schema, executor } = await router.load();
  onTestFinished(() => router.stop());

  async function send(caller: string | undefined, source: string, consistency?: string) {
    const document = parse(source);
    expect(validate(schema, document)).toEqual([]);
    const headers = {
      authorization: caller && `Bearer ${tokenOf(caller)}`,
      'authz-consistency': consistency,
    };
    const result = await executor({
      request: { query: source },
      source,
      queryHash: source,
      document,
      operation: getOperationAST(document),
      schema,
      context: { headers },
      logger: console,
    } as never);
    return JSON.parse(JSON.stringify(result)) as Omit<Answer, 'status'>;
  }
  return { schema, send };
}
