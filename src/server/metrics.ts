import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Call } from './service.ts';

export type Transport = 'http' | 'sse' | 'websocket';

/** Every label value is a word of the gateway's own, never a caller's text. */
export interface Metrics {
  readonly registry: Registry;
  readonly prefix: string;
  /** `outcome` is `ok`, `abandoned`, or the code of the first error. */
  observeRequest(
    transport: Transport,
    operation: Call['operation'] | 'unknown',
    outcome: string,
    seconds: number,
  ): void;
  countSubscribers(transport: Transport, change: 1 | -1): void;
  countDroppedSubscriber(transport: Transport): void;
  observeLdap(operation: string, outcome: string, seconds: number): void;
  countRefresh(result: string): void;
  /** Adds `<prefix>_<name>`, which is read at each scrape. */
  gauge(name: string, help: string, read: () => number): void;
}

const SECONDS = [0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];

export function createMetrics(prefix: string): Metrics {
  const registry = new Registry();
  const metric = (name: string, help: string, ...labelNames: string[]) => ({
    name: `${prefix}_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  const requests = new Counter(
    metric('requests_total', 'GraphQL operations answered.', 'transport', 'operation', 'outcome'),
  );
  const requestSeconds = new Histogram({
    ...metric('request_duration_seconds', 'Time to authenticate and execute an operation.'),
    buckets: SECONDS,
  });
  const subscribers = new Gauge(metric('subscribers', 'Open subscriptions.', 'transport'));
  const dropped = new Counter(
    metric('subscribers_dropped_total', 'Connections dropped for not reading.', 'transport'),
  );
  const ldapSeconds = new Histogram({
    ...metric('ldap_duration_seconds', 'Time of LDAP operations.', 'operation', 'outcome'),
    buckets: SECONDS,
  });
  const refreshes = new Counter(metric('refresh_total', 'Snapshot refreshes.', 'result'));
  for (const transport of ['sse', 'websocket']) {
    subscribers.set({ transport }, 0);
    dropped.inc({ transport }, 0);
  }

  return {
    registry,
    prefix,
    observeRequest(transport, operation, outcome, seconds) {
      requests.inc({ transport, operation, outcome });
      requestSeconds.observe(seconds);
    },
    countSubscribers: (transport, change) => subscribers.inc({ transport }, change),
    countDroppedSubscriber: (transport) => dropped.inc({ transport }),
    observeLdap: (operation, outcome, seconds) =>
      ldapSeconds.observe({ operation, outcome }, seconds),
    countRefresh: (result) => refreshes.inc({ result }),
    gauge(name, help, read) {
      const gauge: Gauge = new Gauge({ ...metric(name, help), collect: () => gauge.set(read()) });
    },
  };
}
