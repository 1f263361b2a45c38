import type { GatewayError } from '../../common/errors.ts';
import { modifiedEntry } from '../../directory/apply-operation.ts';
import type { Modification } from '../../directory/directory.ts';
import { valuesOf, type Entry } from '../../directory/entry.ts';
import type { AccountRule } from '../../directory/layout/account-rule.ts';
import {
  ACCOUNT_DISABLED,
  ACCOUNT_RULES,
  LOCKED_BY_ADMIN,
  SERVER_LOCKS,
} from '../../directory/layout/account-rules.ts';
import { missingStateAttribute, readDeactivation } from '../../directory/layout/deactivation.ts';
import type { Layout } from '../../directory/layout/layout.ts';
import { matchesFilter } from '../../ldap-syntax/filter-match.ts';
import { formatFilter } from '../../ldap-syntax/filter-text.ts';
import { inactiveReason } from '../../model/nodes.ts';
import { conflictError } from '../input.ts';
import { setValues } from './entries.ts';

/**
 * The modifications that disable an account in the way that its server uses, or that remove every
 * current cause of its inactivity. Throws CONFLICT if an account to enable would stay inactive.
 */
export function setActive(entry: Entry, active: boolean, layout: Layout): Modification[] {
  const hidden = layout.isFromFile ? undefined : missingStateAttribute(entry, layout);
  // To disable an account, it is enough to know its flags.
  if (hidden && (active || hidden === 'userAccountControl')) {
    throw conflictError(
      `The account cannot be enabled or disabled here, because the bind account cannot read ${hidden}.`,
    );
  }
  const now = Date.now();
  const matchingRules = ACCOUNT_RULES.filter((rule) => makesInactive(rule, entry, now));
  if (active) return enable(entry, matchingRules, layout);
  // An account that is inactive only because of a date still gets a lock. Otherwise it would become
  // active when its start time comes, or when someone extends its end time.
  return matchingRules.some((rule) => SERVER_LOCKS.includes(rule)) ? [] : disable(entry, layout);
}

/** Throws CONFLICT if the entry is still inactive after the changes that should enable it. */
export function assertEnabled(entry: Entry, layout: Layout): void {
  const reason = inactiveReason(readDeactivation(entry, layout), Date.now());
  if (reason === undefined) return;
  // This throws an error that names the filter or attribute, if the gateway cannot change it.
  setActive(entry, true, layout);
  throw cannotEnableError(`it would still be ${reason}`);
}

function makesInactive({ key, limit, parseTime }: AccountRule, entry: Entry, now: number): boolean {
  return valuesOf(entry, key).some((value) =>
    limit === 'start' ? now < parseTime(value) : now >= parseTime(value),
  );
}

function disable(entry: Entry, { product }: Layout): Modification[] {
  const [control] = valuesOf(entry, 'userAccountControl');
  if (control !== undefined) {
    return setValues(entry, 'userAccountControl', String(Number(control) | ACCOUNT_DISABLED));
  }
  return product === '389ds'
    ? setValues(entry, 'nsAccountLock', 'true')
    : setValues(entry, 'pwdAccountLockedTime', LOCKED_BY_ADMIN);
}

function enable(entry: Entry, rules: readonly AccountRule[], layout: Layout): Modification[] {
  const changes = rules.flatMap(({ attribute, enable: enabledValues }) => {
    if (attribute === 'nsAccountLock' && layout.product === '389ds') return unlockOn389(entry);
    const values = enabledValues?.(valuesOf(entry, attribute));
    if (!values) throw cannotEnableError(`${attribute} disables it`);
    return setValues(entry, attribute, values);
  });
  const { inactiveFilter: filter } = layout;
  if (filter && matchesFilter(filter, modifiedEntry(entry, changes).attributes)) {
    throw cannotEnableError(`it matches LDAP_INACTIVE_FILTER, ${formatFilter(filter)}`);
  }
  return changes;
}

/**
 * 389 DS can compute `nsAccountLock`, from one of its own roles or from another "class of service"
 * rule. The value is then not stored in the entry.
 */
function unlockOn389(entry: Entry): Modification[] {
  if (valuesOf(entry, 'nsRole').some((dn) => /^cn=nsDisabledRole,/i.test(dn))) {
    throw cannotEnableError('its nsAccountLock comes from the role nsDisabledRole');
  }
  // Deleting a computed value fails, as it should. A replace would succeed, but the account would
  // stay locked. The whole attribute is deleted, because `ChangeWriter` would ignore the failure if
  // the deletion named one value.
  return [{ type: 'delete', attribute: 'nsAccountLock', values: [] }];
}

function cannotEnableError(cause: string): GatewayError {
  return conflictError(
    `The account cannot be enabled here, because ${cause}. Change that in the directory.`,
  );
}
