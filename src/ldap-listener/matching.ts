import { matchesFilter } from '../ldap-syntax/filter-match.ts';
import { not, type Filter } from '../ldap-syntax/filter.ts';
import { matchingRuleOf } from '../ldap-syntax/matching-rules.ts';
import { attributeKey } from '../ldap-syntax/name.ts';
import { ATTRIBUTE_NAMES, type ServedEntry } from './entries.ts';

type EntryTest = (entry: ServedEntry) => boolean;

const MEMBERSHIP_KEYS = ['member', 'memberuid', 'memberof'];

export function isMembershipKey(key: string): boolean {
  return MEMBERSHIP_KEYS.includes(key);
}

/**
 * Returns a function that says whether a filter is TRUE for an entry or, with `negated`, whether it
 * is FALSE. Each NOT is moved down to the assertions, which are single comparisons such as
 * `(uid=alice)`. So an assertion about a hidden value, or about an attribute that the listener does
 * not have, is neither TRUE nor FALSE, like Undefined in LDAP.
 */
export function compileFilter(filter: Filter, negated: boolean = false): EntryTest {
  if (filter.type === 'not') return compileFilter(filter.filter, !negated);
  if (!('filters' in filter))
    return compileAssertion(filter, attributeKey(filter.attribute ?? ''), negated);

  const key = filter.type === 'or' ? commonEqualityKey(filter.filters) : undefined;
  if (key !== undefined) return compileAssertion(filter, key, negated);
  const tests = filter.filters.map((part) => compileFilter(part, negated));
  return (filter.type === 'and') !== negated
    ? (entry) => tests.every((test) => test(entry))
    : (entry) => tests.some((test) => test(entry));
}

function compileAssertion(filter: Filter, key: string, negated: boolean): EntryTest {
  // `(!(employeeType=guest))` must not match guests just because the listener lacks the attribute.
  if (!ATTRIBUTE_NAMES.has(key)) return () => negated && filter.type === 'present';
  if (filter.type === 'equal' && isMembershipKey(key)) {
    const { value } = filter;
    if (matchingRuleOf(key).normalize(value) === undefined) return () => false;
    return (entry) =>
      (entry.hasMembershipValue ? entry.hasMembershipValue(key, value) : false) === !negated;
  }
  const effectiveFilter = negated ? not(filter) : filter;
  const valuesOf = (entry: ServedEntry): readonly string[] =>
    filter.type === 'present'
      ? entry.values(key, 1)
      : (entry.decisiveValues?.(key, filter) ?? entry.values(key, Infinity));
  return (entry) =>
    !(negated && entry.isHidden(key)) &&
    matchesFilter(effectiveFilter, new Map([[key, valuesOf(entry)]]));
}

/**
 * Returns the attribute key if all filters compare the same attribute for equality. An OR of such
 * filters is evaluated as one look-up in a set of values.
 */
function commonEqualityKey(filters: readonly Filter[]): string | undefined {
  const [key, ...others] = new Set(
    filters.map((part) => (part.type === 'equal' ? attributeKey(part.attribute) : undefined)),
  );
  return key !== undefined && others.length === 0 && !isMembershipKey(key) ? key : undefined;
}
