import {
  bitFlagRule,
  endTimeRule,
  flagRule,
  isOneOf,
  parseInteger,
  REMOVE_ATTRIBUTE,
  startTimeRule,
  type AccountRule,
} from './account-rule.ts';
import { parseGeneralizedTime } from './generalized-time.ts';
import { TIME_TO_DIE } from './server-expiry.ts';

/** The bit of `userAccountControl` that disables an account. */
export const ACCOUNT_DISABLED = 2;
/**
 * This `pwdAccountLockedTime` means that an admin locked the account. Any other value is a lockout
 * after wrong passwords, which anyone can cause.
 */
export const LOCKED_BY_ADMIN = '000001010000Z';

const MIT_DISALLOW_ALL_TIX = 64;
const HEIMDAL_INVALID = 128;
const MILLISECONDS_FROM_1601_TO_1970 = 11_644_473_600_000;
const DAY = 86_400_000;
/** The largest 32-bit time, which Samba's tools write to mean "never". */
const SAMBA_NEVER = 2_147_483_647;

const isTrue = isOneOf('true');

/** The flags with which a directory server itself disables an account. */
export const SERVER_LOCKS: readonly AccountRule[] = [
  bitFlagRule('userAccountControl', ACCOUNT_DISABLED),
  flagRule('nsAccountLock', isTrue, REMOVE_ATTRIBUTE, 'locked'),
  flagRule(
    'pwdAccountLockedTime',
    (value) => /^000001010000(00)?Z$/.test(value),
    REMOVE_ATTRIBUTE,
    'locked',
  ),
  flagRule('msDS-UserAccountDisabled', isTrue, () => ['FALSE']),
  flagRule('ds-pwp-account-disabled', isTrue, REMOVE_ATTRIBUTE),
  flagRule('loginDisabled', isTrue, () => ['FALSE']),
  flagRule('orclIsEnabled', isOneOf('disabled'), () => ['ENABLED']),
];

/**
 * All the rules that make an account inactive. If two rules give the same time, the first rule
 * gives the reason. Lockouts after wrong passwords, and expired passwords, do not make an account
 * inactive. That is intended.
 */
export const ACCOUNT_RULES: readonly AccountRule[] = [
  ...SERVER_LOCKS,
  endTimeRule('accountExpires', parseAccountExpires, () => ['0']),
  TIME_TO_DIE,

  bitFlagRule('krbTicketFlags', MIT_DISALLOW_ALL_TIX),
  bitFlagRule('krb5KDCFlags', HEIMDAL_INVALID),
  flagRule('krb5AccountDisabled', isTrue, REMOVE_ATTRIBUTE),
  flagRule(
    'sambaAcctFlags',
    (value) => value.includes('D'),
    (values) => values.map(withoutSambaDisabled),
  ),

  // Other applications manage these attributes, so the gateway does not change them.
  flagRule('ak-active', isOneOf('false')),
  flagRule('accountStatus', isOneOf('inactive', 'disabled', 'deleted')),
  flagRule('inetUserStatus', isOneOf('inactive', 'deleted')),
  flagRule('zimbraAccountStatus', isOneOf('locked', 'closed', 'pending')),

  endTimeRule('pwdEndTime'),
  endTimeRule('shadowExpire', parseShadowExpire),
  endTimeRule('krbPrincipalExpiration', parsePrincipalExpiration),
  endTimeRule('krb5ValidEnd'),
  endTimeRule('sambaKickoffTime', parseKickoffTime),
  endTimeRule('loginExpirationTime'),
  endTimeRule('ds-pwp-account-expiration-time'),

  startTimeRule('pwdStartTime'),
  startTimeRule('krb5ValidStart'),
  startTimeRule('loginActivationTime'),
  startTimeRule('ds-pwp-account-activation-time'),
];

/** The value counts units of 100 nanoseconds since 1601. Zero means never. */
function parseAccountExpires(value: string): number | undefined {
  const ticks = parseInteger(value);
  if (ticks === undefined) return undefined;
  return ticks === 0 ? Infinity : Math.floor(ticks / 10_000) - MILLISECONDS_FROM_1601_TO_1970;
}

/**
 * The value counts days since 1970. As in SSSD, the account ends when that day begins, and -1 and 0
 * mean never.
 */
function parseShadowExpire(value: string): number | undefined {
  const days = parseInteger(value);
  if (days === undefined) return undefined;
  return days === -1 || days === 0 ? Infinity : days * DAY;
}

/** In MIT Kerberos, the time zero means never. */
function parsePrincipalExpiration(value: string): number | undefined {
  const time = parseGeneralizedTime(value);
  return time === 0 ? Infinity : time;
}

/** The value counts seconds since 1970. */
function parseKickoffTime(value: string): number | undefined {
  const seconds = parseInteger(value);
  if (seconds === undefined) return undefined;
  return seconds === 0 || seconds === SAMBA_NEVER ? Infinity : seconds * 1000;
}

/** Removes the flag D and keeps the length, because Samba pads the flags to a fixed width. */
function withoutSambaDisabled(value: string): string {
  const rest = value.replaceAll('D', '');
  return rest.replace(']', `${' '.repeat(value.length - rest.length)}]`);
}
