import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { OperationRequest } from './service.ts';

export type Transport = 'http' | 'sse' | 'websocket';

/** The gateway's Prometheus metrics. A label value must never contain text from a caller. */
export interface Metrics {
  readonly registry: Registry;
  readonly prefix: string;
  /** `outcome` is `ok`, `abandoned`, or the code of the first error. */
  observeRequest(
    transport: Transport,
    operation: OperationRequest['operation'] | 'unknown',
    outcome: string,
    seconds: number,
  ): void;
  countSubscribers(transport: Transport, change: 1 | -1): void;
  countDroppedSubscriber(transport: Transport): void;
  observeLdap(operation: string, outcome: string, seconds: number): void;
  countRefresh(result: string): void;
  countAuditFailure(log: 'audit' | 'intent'): void;
  countDrift(entryCount: number): void;
  /** Adds the gauge `<prefix>_<name>`, and calls `read` for its value at each scrape. */
  gauge(name: string, help: string, read: () => number): void;
}

const DURATION_BUCKETS = [0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];

export function createMetrics(prefix: string): Metrics {
  const registry = new Registry();
  const metricConfig = (name: string, help: string, ...labelNames: string[]) => ({
    name: `${prefix}_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  const requests = new Counter(
    metricConfig(
      'requests_total',
      'GraphQL operations answered.',
      'transport',
      'operation',
      'outcome',
    ),
  );
  const requestSeconds = new Histogram({
    ...metricConfig('request_duration_seconds', 'Time to authenticate and execute an operation.'),
    buckets: DURATION_BUCKETS,
  });
  const subscribers = new Gauge(metricConfig('subscribers', 'Open subscriptions.', 'transport'));
  const droppedSubscribers = new Counter(
    metricConfig('subscribers_dropped_total', 'Connections dropped for not reading.', 'transport'),
  );
  const ldapSeconds = new Histogram({
    ...metricConfig('ldap_duration_seconds', 'Time of LDAP operations.', 'operation', 'outcome'),
    buckets: DURATION_BUCKETS,
  });
  const refreshes = new Counter(metricConfig('refresh_total', 'Snapshot refreshes.', 'result'));
  const auditFailures = new Counter(
    metricConfig('audit_write_failures_total', 'Audit lines that could not be written.', 'log'),
  );
  for (const log of ['audit', 'intent']) auditFailures.inc({ log }, 0);
  const drift = new Counter(
    metricConfig('snapshot_drift_total', 'Entries that a full check found wrong in the snapshot.'),
  );
  for (const transport of ['sse', 'websocket']) {
    subscribers.set({ transport }, 0);
    droppedSubscribers.inc({ transport }, 0);
  }

  return {
    registry,
    prefix,
    observeRequest(transport, operation, outcome, seconds) {
      requests.inc({ transport, operation, outcome });
      requestSeconds.observe(seconds);
    },
    countSubscribers: (transport, change) => subscribers.inc({ transport }, change),
    countDroppedSubscriber: (transport) => droppedSubscribers.inc({ transport }),
    observeLdap: (operation, outcome, seconds) =>
      ldapSeconds.observe({ operation, outcome }, seconds),
    countRefresh: (result) => refreshes.inc({ result }),
    countAuditFailure: (log) => auditFailures.inc({ log }),
    countDrift: (entryCount) => drift.inc(entryCount),
    gauge(name, help, read) {
      const gauge: Gauge = new Gauge({
        ...metricConfig(name, help),
        collect: () => gauge.set(read()),
      });
    },
  };
}
