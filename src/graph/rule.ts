import type { Dn } from './dn.ts';
import { matchesFilter } from './filter-match.ts';
import type { Filter } from './filter.ts';
import { attributesOf } from './kept-attributes.ts';
import type { User } from './model.ts';

/** A dynamic group's `memberURL`: the users in a scope who match a filter are members. */
export type Rule = ExactRule | RefusedRule;

export interface ExactRule {
  readonly url: string;
  readonly base: Dn;
  readonly scope: 'base' | 'one' | 'sub';
  readonly filter: Filter;
}

/** A rule that cannot be evaluated exactly. It is never guessed at, so it matches nobody. */
interface RefusedRule {
  readonly url: string;
  readonly refusal: string;
}

export function isExact(rule: Rule): rule is ExactRule {
  return !('refusal' in rule);
}

export function matchesRule(rule: Rule, user: User): boolean {
  return (
    !user.origin &&
    isExact(rule) &&
    isInScope(user.dn, rule) &&
    matchesFilter(rule.filter, attributesOf(user))
  );
}

function isInScope(dn: Dn, { base, scope }: ExactRule): boolean {
  if (scope === 'base') return dn.equals(base);
  return scope === 'one' ? dn.isChildOf(base) : dn.isWithin(base);
}
