import { auditServer } from 'graphql-http';
import { expect } from 'vitest';
import type { clientsOf } from './small-server.ts';

export async function expectAuditPassed(url: string) {
  const results = await auditServer({ url: `${url}/graphql` });
  const faults = results.filter(({ status }) => status === 'error' || status === 'warn');
  expect(results.length).toBeGreaterThan(50);
  expect(faults.map(({ name }) => name)).toEqual([]);
}

/** An unusual media type sends the same body through Yoga in place of the fast path. */
export async function expectBothPathsAlike(
  post: ReturnType<typeof clientsOf>['post'],
  bodies: unknown[],
  callers: Record<string, string>[],
) {
  const seen = async (response: Response) => ({
    status: response.status,
    headers: [...response.headers].filter(([name]) => name !== 'date'),
    body: await response.text(),
  });
  for (const body of bodies) {
    for (const headers of callers) {
      const odd = { ...headers, 'content-type': 'application/graphql+json' };
      const slow = await seen(await post(body, odd));
      expect(await seen(await post(body, headers)), JSON.stringify(body)).toEqual(slow);
    }
  }
}
