import type { Dn } from '../../ldap-syntax/dn.ts';
import { DirectoryError, type DirectoryErrorKind } from '../directory-error.ts';
import { describeResult } from './describe-result.ts';
import type { LdapOperation } from './ldap-options.ts';
import type { LdapResult } from './reply.ts';

// Turns LDAP result codes into errors.

/** The result codes that the gateway refers to by name. */
export const RESULT_CODE = {
  success: 0,
  protocolError: 2,
  sizeLimitExceeded: 4,
  referral: 10,
  adminLimitExceeded: 11,
  unavailableCriticalExtension: 12,
  invalidDnSyntax: 34,
  unwillingToPerform: 53,
  entryAlreadyExists: 68,
} as const;

/** Each kind of error, with the result codes that cause it and advice for the operator. */
const ERROR_KINDS: readonly (readonly [
  DirectoryErrorKind,
  codes: readonly number[],
  fix?: string,
])[] = [
  ['timeout', [3], "Raise the server's time limit for the account in LDAP_BIND_DN."],
  [
    'sizeLimit',
    [4, 11],
    "Raise the server's size limit for the account in LDAP_BIND_DN" +
      ' (OpenLDAP: olcLimits with size=unlimited).',
  ],
  ['credentials', [7, 48, 49], 'Check LDAP_BIND_DN and LDAP_BIND_PASSWORD.'],
  [
    'tls',
    [8, 13],
    'The server requires TLS or a bind: set LDAP_STARTTLS=true or use an ldaps:// URL.',
  ],
  ['readOnly', [10], 'The server is read-only: set LDAP_WRITE_URL to a writable server.'],
  ['unsupported', [2, 12, 53, 71], 'The server lacks this feature, or has it turned off.'],
  ['noSuchValue', [16]],
  ['schema', [17, 18, 19, 21, 34, 64, 65, 67, 69], "Compare the change with the server's schema."],
  ['valueExists', [20]],
  ['noSuchEntry', [32], 'The entry is missing, or hidden from the account in LDAP_BIND_DN.'],
  ['denied', [50], 'Give that right to the account in LDAP_BIND_DN.'],
  ['busy', [51], "Try again later, or reduce the server's load."],
  ['unreachable', [52], "See the server's log."],
  ['notLeaf', [66]],
  ['entryExists', [68]],
  ['changedMeanwhile', [122]],
  ['staleCookie', [4096], 'A full reload follows.'],
];

/** Builds the error for a result other than success. */
export function resultError(
  url: string,
  operation: LdapOperation,
  target: Dn | string,
  result: LdapResult,
): DirectoryError {
  const specialKind = specialErrorKind(operation, result);
  const row = ERROR_KINDS.find(([kind, codes]) =>
    specialKind ? kind === specialKind : codes.includes(result.code),
  );
  const [kind, , fix] = row ?? ['serverError', [], "See the server's log."];
  const reason = describeResult(result);
  const problem = `${url} refused to ${operation} ${JSON.stringify(target)} with ${reason}.`;
  return new DirectoryError(kind, fix ? `${problem} ${fix}` : problem);
}

/**
 * True if this code, in the answer to a request for a further page, means that the server has
 * forgotten the search. Active Directory does that when many clients use paging at the same time.
 */
export function isLostPagingCookie(code: number): boolean {
  const { protocolError, unavailableCriticalExtension, unwillingToPerform } = RESULT_CODE;
  return [protocolError, unavailableCriticalExtension, unwillingToPerform].some(
    (known) => known === code,
  );
}

export function lostPagingCookieError(url: string, base: Dn, result: LdapResult): DirectoryError {
  const problem = `${url} dropped a paged search of ${JSON.stringify(base)} with ${describeResult(result)}.`;
  const fix = 'On Active Directory, raise MaxResultSetSize in the LDAP policy.';
  return new DirectoryError('busy', `${problem} ${fix}`);
}

/** Handles the codes that have a different meaning for one operation, or on one server. */
function specialErrorKind(
  operation: LdapOperation,
  { code, message }: LdapResult,
): DirectoryErrorKind | undefined {
  if (operation === 'bind') return isRejectedBind(code) ? 'credentials' : undefined;
  if (operation === 'search') {
    if (code === RESULT_CODE.referral || code === RESULT_CODE.invalidDnSyntax) return 'noSuchEntry';
    // This is how Active Directory answers an anonymous search.
    return code === 1 && /bind|authentication/i.test(message) ? 'credentials' : undefined;
  }
  // Active Directory uses its own codes for adding an existing member or removing a missing member.
  if (operation === 'modify' && code === RESULT_CODE.entryAlreadyExists) return 'valueExists';
  if (code !== RESULT_CODE.unwillingToPerform) return undefined;
  if (/^00000561|already deleted/.test(message)) return 'noSuchValue';
  return /shadow context|read.?only|operation restricted/i.test(message) ? 'readOnly' : 'schema';
}

/** True if a bind failed because of the name, the password or the state of the account. */
export function isRejectedBind(code: number): boolean {
  return [19, 32, 34, 48, 49, 50, 53].includes(code);
}
