import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expose } from '../harness/child.ts';

export const bareHttp = expose({
  /** Answers each body with the text that it was given for it, and parses nothing. */
  async listen(bodiesAndAnswers: [string, string][]) {
    const answers = new Map(bodiesAndAnswers);
    const server = createServer((request, response) => {
      let body = '';
      request.on('data', (chunk) => (body += chunk));
      request.on('end', () => {
        const answer = answers.get(body) ?? '';
        response.writeHead(200, {
          'content-type': 'application/json; charset=utf-8',
          'content-length': answer.length,
        });
        response.end(answer);
      });
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  },
});
