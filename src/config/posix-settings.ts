import { SettingError } from '../common/errors.ts';
import type { ListenerOptions } from '../ldap-listener/options.ts';
import { FEATURE_FLAGS, type FeatureFlag, type PosixOptions } from '../posix/options.ts';
import type { SettingSource } from './setting-source.ts';

export interface UnixHostSettings {
  readonly posix: PosixOptions;
  readonly listener: ListenerOptions | undefined;
}

/** Returns undefined if POSIX identities (UIDs and GIDs for Unix hosts) are turned off. */
export function readPosixSettings(source: SettingSource): UnixHostSettings | undefined {
  const listener = readListener(source);
  const numbering = {
    salts: {
      user: source.text('POSIX_UID_SALT') ?? 'authz-graph-users',
      group: source.text('POSIX_GID_SALT') ?? 'authz-graph-groups',
    },
    floor: source.integer('POSIX_ID_FLOOR', 10_000, 999, 2 ** 30),
    featureFlags: readFlags(source),
    maxGroupMembers: source.integer('POSIX_MAX_GROUP_MEMBERS', 5_000, 1, 100_000),
  };
  const [redisUrl, file] = [source.secret('REDIS_URL'), source.text('POSIX_STATE_FILE')];
  const count = source.integer('REDIS_MIN_REPLICAS', 0, 0);
  const minReplicas = source.has('REDIS_MIN_REPLICAS') ? count : undefined;
  if (source.boolean('POSIX_ENABLED', listener !== undefined)) {
    const store = chooseStore(redisUrl?.trim(), minReplicas, file);
    return { posix: { ...numbering, store }, listener };
  }
  if (listener) throw new SettingError('POSIX_ENABLED', 'may not be false with LDAP_LISTEN_URL');
  return undefined;
}

function readFlags(source: SettingSource): FeatureFlag[] {
  const words = source.words('POSIX_FEATURE_FLAGS') ?? [];
  const unknownFlag = words.find((word) => !FEATURE_FLAGS.some((flag) => flag === word));
  if (unknownFlag === undefined) return FEATURE_FLAGS.filter((flag) => words.includes(flag));
  throw new SettingError(
    'POSIX_FEATURE_FLAGS',
    `expected ${FEATURE_FLAGS.join(' or ')}, not "${unknownFlag}"`,
  );
}

/**
 * There is no default file, because a container could delete that file at a restart, and the
 * assigned UIDs and GIDs would be lost.
 */
function chooseStore(
  redisUrl: string | undefined,
  minReplicas: number | undefined,
  file: string | undefined,
): PosixOptions['store'] {
  if (redisUrl === undefined) {
    if (minReplicas !== undefined)
      throw new SettingError('REDIS_URL', 'is required with REDIS_MIN_REPLICAS');
    if (file !== undefined) return { file };
    throw new SettingError(
      'POSIX_STATE_FILE',
      'POSIX numbers must be stored permanently; set it, or REDIS_URL',
    );
  }
  if (file !== undefined) {
    throw new SettingError('POSIX_STATE_FILE', 'set either it or REDIS_URL, not both');
  }
  if (/^rediss?:\/\/[^/]/.test(redisUrl) && URL.canParse(redisUrl))
    return { redisUrl, minReplicas };
  throw new SettingError('REDIS_URL', 'expected a redis:// or rediss:// URL');
}

function readListener(source: SettingSource): ListenerOptions | undefined {
  const url = source.parsed('LDAP_LISTEN_URL', parseListenUrl);
  const [cert, key] = [source.file('LDAP_LISTEN_CERT_FILE'), source.file('LDAP_LISTEN_KEY_FILE')];
  const limits = {
    maxConnections: source.integer('LDAP_LISTEN_MAX_CONNECTIONS', 1_000),
    idleTimeout: source.duration('LDAP_LISTEN_IDLE_TIMEOUT', '15m'),
    sizeLimit: source.integer('LDAP_LISTEN_SIZE_LIMIT', 10_000),
  };
  const roleNames = source.choice('LDAP_LISTEN_ROLE_NAMES', ['plain', 'qualified']) ?? 'plain';
  if (!url) return undefined;
  const isSecure = url.protocol === 'ldaps:';
  for (const [name, pem] of Object.entries({ CERT: cert, KEY: key })) {
    if (isSecure === Boolean(pem)) continue;
    const problem = isSecure ? 'is needed for ldaps://' : 'is used only with an ldaps:// URL';
    throw new SettingError(`LDAP_LISTEN_${name}_FILE`, problem);
  }
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || (isSecure ? 636 : 389)),
    tls: cert && key ? { cert, key } : undefined,
    ...limits,
    roleNames,
  };
}

function parseListenUrl(text: string): URL {
  if (/^ldaps?:\/\/[^/@?#]+\/?$/i.test(text) && URL.canParse(text)) return new URL(text);
  throw new Error('expected a scheme, a host and a port only, such as ldaps://0.0.0.0:1636');
}
