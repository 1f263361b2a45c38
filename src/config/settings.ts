import type { LevelWithSilent } from 'pino';
import type { SignInOptions } from '../auth/sign-in/create-sign-in.ts';
import { SettingError } from '../common/errors.ts';
import type { LayoutOptions } from '../directory/layout/layout.ts';
import { byNameOrDn, type NodeRef } from '../model/node-ref.ts';
import { POSIX_ATTRIBUTES } from '../posix/attributes.ts';
import type { ProviderOptions } from '../providers/provider-options.ts';
import type { FederationOptions } from '../schema/federation/federate.ts';
import type { ServerOptions } from '../server/options.ts';
import type { SnapshotOptions } from '../snapshot/snapshots.ts';
import { readFederationSettings } from './federation-settings.ts';
import { readLayoutSettings } from './layout-settings.ts';
import { readLdapSettings, type LdapSettings } from './ldap-settings.ts';
import { readPosixSettings, type UnixHostSettings } from './posix-settings.ts';
import { readProviderSettings } from './provider-settings.ts';
import { readServerSettings } from './server-settings.ts';
import { SettingSource, type Warn } from './setting-source.ts';
import type { SettingValues } from './setting-values.ts';
import { readSignInSettings } from './sign-in-settings.ts';
import { findSimilarSetting } from './similar-keys.ts';

/** All the settings of a gateway, parsed and validated. */
export interface Settings {
  readonly server: ServerOptions;
  readonly federation: FederationOptions;
  readonly ldap: LdapSettings | undefined;
  readonly layout: LayoutOptions;
  readonly unixHosts: UnixHostSettings | undefined;
  readonly providers: readonly ProviderOptions[];
  readonly signIn: SignInOptions;
  readonly adminGroup: NodeRef | undefined;
  readonly consistency: 'snapshot' | 'live';
  readonly snapshot: SnapshotOptions;
  readonly readOnly: boolean;
  readonly auditLog: string;
  readonly auditIntentLog: string;
  readonly sweepInterval: number;
  readonly logLevel: LevelWithSilent;
}

let cachedKnownKeys: ReadonlySet<string> | undefined;

/**
 * Returns the keys of all settings. It finds them by parsing an empty configuration, and recording
 * which keys are read. So code that uses a key only in some cases must still read it every time, or
 * add it to `source.known`.
 */
export function knownSettings(): ReadonlySet<string> {
  if (cachedKnownKeys) return cachedKnownKeys;
  const source = new SettingSource({});
  parseAllSettings(source);
  return (cachedKnownKeys = source.known);
}

/**
 * Parses and validates the settings. `strictKeys` come from a place that only this program uses,
 * such as the config file, so an unknown key among them is an error.
 */
export function readSettings(
  values: SettingValues,
  strictKeys: readonly string[] = [],
  warn?: Warn,
): Settings {
  // This check comes first, because a mistyped key is often the cause of another error.
  const unknownKey = strictKeys.find((key) => !knownSettings().has(key));
  if (unknownKey !== undefined) {
    const suggestion = findSimilarSetting(unknownKey, knownSettings());
    throw new SettingError(
      unknownKey,
      `is not a setting${suggestion ? `; did you mean ${suggestion}?` : ''}`,
    );
  }
  return parseAllSettings(new SettingSource(values, warn));
}

function parseAllSettings(source: SettingSource): Settings {
  const unixHosts = readPosixSettings(source);
  return {
    server: readServerSettings(source),
    federation: readFederationSettings(source),
    ldap: readLdapSettings(source),
    layout: { ...readLayoutSettings(source), extraAttributes: unixHosts && POSIX_ATTRIBUTES },
    unixHosts,
    providers: readProviderSettings(source),
    signIn: readSignInSettings(source),
    adminGroup: source.parsed('AUTH_ADMIN_GROUP', byNameOrDn),
    consistency: source.choice('CONSISTENCY', ['snapshot', 'live']) ?? 'snapshot',
    snapshot: readSnapshotSettings(source),
    readOnly: source.boolean('READ_ONLY', false),
    auditLog: source.text('AUDIT_LOG') ?? 'stdout',
    auditIntentLog: source.text('AUDIT_INTENT_LOG') ?? 'stderr',
    sweepInterval: source.duration('SWEEP_INTERVAL', '60'),
    logLevel: source.choice('LOG_LEVEL', ['debug', 'info', 'warn', 'error', 'silent']) ?? 'info',
  };
}

function readSnapshotSettings(source: SettingSource): SnapshotOptions {
  const maxStale = source.duration('SNAPSHOT_MAX_STALE', '1h');
  const maxAge = source.duration('SNAPSHOT_MAX_AGE', '5m');
  if (maxAge > maxStale && source.has('SNAPSHOT_MAX_AGE')) {
    throw new SettingError('SNAPSHOT_MAX_AGE', 'may not be longer than SNAPSHOT_MAX_STALE');
  }
  const isCheckOff = /^0 ?(ms|s|m|h|d)?$/.test(source.text('SNAPSHOT_VERIFY_INTERVAL') ?? '');
  return {
    forcePolling: source.choice('SNAPSHOT_FEED', ['auto', 'poll']) === 'poll',
    failsOver: (source.words('LDAP_URL')?.length ?? 0) > 1,
    refreshInterval: source.duration('SNAPSHOT_REFRESH_INTERVAL', '60'),
    verifyInterval: isCheckOff ? Infinity : source.duration('SNAPSHOT_VERIFY_INTERVAL', '15m'),
    maxAge: Math.min(maxAge, maxStale),
    maxStale,
    history: source.integer('EVENT_HISTORY', 100_000),
  };
}
