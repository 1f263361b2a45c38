import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expose } from '../harness/child.ts';
import { times } from '../harness/random.ts';
import { roleName, userName } from '../harness/reference-directory.ts';

const scimUser = (user: number) => ({
  id: `account-${user}`,
  userName: `${userName(user)}@example.com`,
  externalId: userName(user),
  active: true,
  roles: [{ value: roleName(user) }],
});

export const scimServer = expose({
  /** Serves only the pages of `/Users`. Each user has the role whose number is their own. */
  async listen(users: number) {
    const server = createServer((request, response) => {
      const { pathname, searchParams } = new URL(request.url!, 'http://127.0.0.1');
      if (pathname !== '/Users') return void response.writeHead(404).end();
      const startIndex = Number(searchParams.get('startIndex') ?? 1);
      const count = Math.min(Number(searchParams.get('count')), users + 1 - startIndex);
      const Resources = times(count, (at) => scimUser(startIndex - 1 + at));
      response.writeHead(200, { 'content-type': 'application/scim+json' });
      response.end(JSON.stringify({ totalResults: users, startIndex, Resources }));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  },
});
