import { attributesIn, matchesFilter } from '../../ldap-syntax/filter-match.ts';
import type { Deactivation } from '../../model/nodes.ts';
import { valuesOf, type Entry } from '../entry.ts';
import { ACCOUNT_RULES } from './account-rules.ts';
import type { Layout } from './layout.ts';

const DISABLED_BY_FILTER: Deactivation = { from: 0, reason: 'disabled (LDAP_INACTIVE_FILTER)' };

/** Every account in Active Directory has these attributes. The server refuses to delete them. */
export const ACCOUNT_STATE_ATTRIBUTES: readonly string[] = ['userAccountControl', 'accountExpires'];

/**
 * Returns the first of `ACCOUNT_STATE_ATTRIBUTES` that an account of Active Directory lacks. Such an
 * account may be disabled or expired.
 */
export function missingStateAttribute(entry: Entry, { product }: Layout): string | undefined {
  if (product !== 'active-directory' || !valuesOf(entry, 'objectClass').includes('user'))
    return undefined;
  return ACCOUNT_STATE_ATTRIBUTES.find((name) => valuesOf(entry, name).length === 0);
}

/** Lists the attributes that decide whether an account is active, and whether it can be enabled. */
export function deactivationAttributes({ inactiveFilter, product }: Layout): string[] {
  return [
    ...ACCOUNT_RULES.map(({ key }) => key),
    ...(product === '389ds' ? ['nsrole'] : []),
    ...(inactiveFilter ? attributesIn(inactiveFilter) : []),
  ];
}

/**
 * Returns the earliest end time and the latest start time of an account, or undefined if it has
 * neither. A disabled account has the end time 0, and so has an account whose state the server hides.
 */
export function readDeactivation(entry: Entry, layout: Layout): Deactivation | undefined {
  const { attributes } = entry;
  if (layout.inactiveFilter && matchesFilter(layout.inactiveFilter, attributes)) {
    return DISABLED_BY_FILTER;
  }
  let end: Deactivation | undefined;
  let notBefore: Deactivation['notBefore'];
  for (const rule of ACCOUNT_RULES) {
    const values = attributes.get(rule.key);
    if (!values) continue;
    for (const value of values) {
      const time = rule.parseTime(value);
      if (rule.limit === 'start') {
        if (time > (notBefore?.time ?? 0)) notBefore = { time, reason: rule.reason };
      } else if (time < (end?.from ?? Infinity)) {
        end = { from: time, reason: rule.reason };
      }
    }
  }
  // The author of an export chooses its attributes, so a file gets only a warning.
  const hidden = layout.isFromFile ? undefined : missingStateAttribute(entry, layout);
  if (hidden && end?.from !== 0)
    return { from: 0, reason: `unknown (the bind account cannot read ${hidden})` };
  if (!notBefore) return end;
  return { from: end?.from ?? Infinity, reason: (end ?? notBefore).reason, notBefore };
}
