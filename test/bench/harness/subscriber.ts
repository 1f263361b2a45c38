import { createClient } from 'graphql-ws';
import WebSocket from 'ws';
import type { GatewayProcess } from './gateway-process.ts';
import { grantVariables, type Grant } from './operations.ts';
import { until, within } from './timing.ts';

const ACCESS_CHANGED =
  'subscription ($user: UserRef) { accessChanged(user: $user) { cursor changes { kind username systemName roleName } } }';

export type Subscriber = ReturnType<typeof watchUser>;

/** One WebSocket that watches the user of a grant. */
export function watchUser({ url }: GatewayProcess, grant: Grant, token: string) {
  const { user, system, role } = grantVariables(grant);
  const client = createClient({
    url: url.href.replace('http', 'ws'),
    webSocketImpl: WebSocket,
    connectionParams: { Authorization: `Bearer ${token}` },
    retryAttempts: 0,
  });
  const events = client.iterate<{ accessChanged: { changes: object[] } }>({
    query: ACCESS_CHANGED,
    variables: { user },
  });
  return {
    grant,

    /** When the next event came. Fails unless it holds exactly this change of the grant. */
    async hears(kind: 'GAINED' | 'LOST') {
      const { value } = await within(60, 'An event', events.next());
      const heardAt = performance.now();
      const right = [{ kind, username: user.username, systemName: system, roleName: role }];
      if (JSON.stringify(value?.data?.accessChanged.changes) === JSON.stringify(right)) {
        return heardAt;
      }
      throw new Error(`Heard ${JSON.stringify(value)} in place of ${JSON.stringify(right)}`);
    },

    close: () => client.dispose(),
  };
}

/** The protocol does not confirm a subscription, so this waits for the gateway's own count. */
export function untilSubscribers({ url }: GatewayProcess, count: number) {
  return until(`Reaching ${count} subscribers`, async () => {
    const metrics = await (await fetch(new URL('/metrics', url))).text();
    const gauge = /^authz_graph_subscribers\{transport="w\w+"\} (\d+)/m.exec(metrics);
    return Number(gauge?.[1] ?? 0) === count;
  });
}
