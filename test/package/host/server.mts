import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createGateway, type Gateway } from 'authz-graph';

const gateway: Gateway = await createGateway(process.env);

const server = createServer((request, response) => {
  if (!request.url?.startsWith('/authz/')) return void response.end('the host');
  request.url = request.url.slice('/authz'.length);
  gateway.handleRequest(request, response);
});
server.on('upgrade', gateway.handleUpgrade);
server.listen(0, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});

process.once('SIGTERM', async () => {
  await gateway.close();
  server.close();
});
