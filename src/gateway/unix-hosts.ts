import type { Logger } from 'pino';
import { Counter, Gauge } from 'prom-client';
import type { SignIn } from '../auth/sign-in/create-sign-in.ts';
import { messageOf, SettingError } from '../common/errors.ts';
import type { UnixHostSettings } from '../config/posix-settings.ts';
import { AccountAllocator } from '../posix/account-allocator.ts';
import type { AppendLog } from '../posix/append-log.ts';
import { FileAppendLog } from '../posix/file-append-log.ts';
import { PosixIdentities } from '../posix/identities.ts';
import { FEATURE_FLAGS, type PosixOptions } from '../posix/options.ts';
import { ReservationStore } from '../posix/reservation-store.ts';
import type { Metrics } from '../server/metrics.ts';
import type { DataSources } from './data-sources.ts';

/**
 * The running services for Unix hosts: POSIX identities (UIDs and GIDs), and the optional LDAP
 * listener, which answers the hosts' LDAP searches.
 */
export interface UnixHosts {
  readonly posix: PosixIdentities;
  /** The URL of the LDAP listener, or undefined if the listener is turned off. */
  readonly ldapUrl: string | undefined;
  /**
   * Resolves when the snapshot's users and groups have their UIDs and GIDs, or when storing them
   * has failed.
   */
  ready(): Promise<void>;
  close(): Promise<void>;
}

export interface UnixHostDependencies {
  readonly sources: DataSources;
  readonly signIn: SignIn;
  readonly metrics: Metrics;
  readonly log: Logger;
}

/**
 * Starts POSIX identities and the LDAP listener. This file is imported only if they are enabled.
 */
export async function startUnixHostServices(
  settings: UnixHostSettings,
  { sources, signIn, metrics, log }: UnixHostDependencies,
): Promise<UnixHosts> {
  const { snapshots, policy } = sources;
  const { countCollisions, countTruncation } = registerPosixMetrics(settings.posix, metrics);
  const { appendLog, reservationStore } = await openReservationStore(settings.posix.store, log);
  const { setting } = appendLog;
  const allocator = new AccountAllocator(settings.posix, {
    reservationStore,
    setting,
    snapshots,
    log,
    countCollisions,
  });
  const posix = new PosixIdentities(settings.posix, allocator, snapshots);
  try {
    const { base } = sources.reads.layout;
    const listenerDependencies = {
      base,
      snapshots,
      policy,
      allocator,
      posix,
      signIn,
      log,
      countTruncation,
    };
    const listener =
      settings.listener &&
      (await (
        await import('../ldap-listener/listen.ts')
      ).listenForLdap(settings.listener, listenerDependencies));
    allocator.start();
    return {
      posix,
      ldapUrl: listener?.url,
      ready: async () => allocator.waitForAccounts(await snapshots.ready()),
      async close() {
        await Promise.all([listener?.close(), allocator.stop()]);
        appendLog.close();
      },
    };
  } catch (error) {
    appendLog.close();
    throw error;
  }
}

/**
 * Opens the store of the assigned UIDs and GIDs. If the state file is unusable, the gateway does
 * not start. If Redis is unreachable, the gateway still starts: Redis may become available later,
 * and questions about roles do not need it.
 */
async function openReservationStore(
  store: PosixOptions['store'],
  log: Logger,
): Promise<{ appendLog: AppendLog; reservationStore: ReservationStore }> {
  if ('redisUrl' in store) {
    const { RedisAppendLog } = await import('../posix/redis-append-log.ts');
    const appendLog = await RedisAppendLog.open(store, log);
    return { appendLog, reservationStore: new ReservationStore(appendLog) };
  }
  try {
    const appendLog = await FileAppendLog.open(store.file);
    const reservationStore = new ReservationStore(appendLog);
    await reservationStore.catchUp();
    return { appendLog, reservationStore };
  } catch (cause) {
    throw new SettingError('POSIX_STATE_FILE', `cannot be used: ${messageOf(cause)}`, { cause });
  }
}

function registerPosixMetrics(
  { featureFlags }: PosixOptions,
  { prefix, registry }: Metrics,
): { countCollisions: (count: number) => void; countTruncation: () => void } {
  const metricOptions = (name: string, help: string) => ({
    name: `${prefix}_${name}`,
    help,
    registers: [registry],
  });
  const collisions = new Counter(
    metricOptions('id_collisions_total', 'POSIX numbers that were already in use.'),
  );
  const truncations = new Counter(
    metricOptions('group_truncations_total', 'Member lists that were truncated in a response.'),
  );
  const flags = new Gauge({
    ...metricOptions('feature_flags', '1 for each POSIX feature flag that is on.'),
    labelNames: ['flag'],
  });
  for (const flag of FEATURE_FLAGS) flags.set({ flag }, Number(featureFlags.includes(flag)));
  return {
    countCollisions: (count) => collisions.inc(count),
    countTruncation: () => truncations.inc(),
  };
}
