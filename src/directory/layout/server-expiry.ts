import type { EdgeDetail } from '../../model/edge.ts';
import type { Entry } from '../entry.ts';
import { valueExpiries } from '../value-expiry.ts';
import { endTimeRule, type AccountRule } from './account-rule.ts';
import { parseGeneralizedTime } from './generalized-time.ts';

// Active Directory deletes dynamic objects and time-limited links by itself, and its change feed
// does not report that. So their times become the expiry times of accounts and edges.

/** The time at which the server deletes a dynamic object. The gateway does not extend it. */
export const TIME_TO_DIE: AccountRule = endTimeRule(
  'msDS-Entry-Time-To-Die',
  parseGeneralizedTime,
  () => undefined,
);

/** Returns Infinity if the entry is not a dynamic object. */
export function readTimeToDie({ attributes }: Entry): number {
  const value = attributes.get(TIME_TO_DIE.key)?.[0];
  return value === undefined ? Infinity : TIME_TO_DIE.parseTime(value);
}

/**
 * Returns a function that gives the detail of the edge that one value of the attribute states. That
 * is `detail`, with an earlier expiry time if the server will delete the value or the entry.
 */
export function withServerExpiry(
  entry: Entry,
  attribute: string,
  detail: EdgeDetail | undefined,
): (value: string) => EdgeDetail | undefined {
  const [timeToDie, expiries] = [readTimeToDie(entry), valueExpiries(entry, attribute)];
  return (value) => {
    const expiresAt = Math.min(timeToDie, expiries?.get(value) ?? Infinity);
    return expiresAt < (detail?.expiresAt ?? Infinity) ? { ...detail, expiresAt } : detail;
  };
}
