import type { Attributes, Filter } from './filter.ts';
import {
  equalityKeys,
  hasKnownRule,
  isStandardClass,
  matchingRuleOf,
  type SubstringPosition,
} from './matching-rules.ts';
import { attributeKey, foldName } from './name.ts';

/**
 * A compiled filter. LDAP has a third result besides true and false: Undefined. It selects no
 * entry, and its negation is also Undefined.
 */
type Predicate = (attributes: Attributes) => boolean | undefined;
type Leaf = Exclude<Filter, { type: 'and' | 'or' | 'not' }>;

const ALWAYS_UNDEFINED: Predicate = () => undefined;

/** Active Directory's matching rules for "all of these bits" and "any of these bits". */
const BIT_RULES: ReadonlyMap<string, (value: bigint, bits: bigint) => boolean> = new Map([
  ['1.2.840.113556.1.4.803', (value: bigint, bits: bigint) => (value & bits) === bits],
  ['1.2.840.113556.1.4.804', (value: bigint, bits: bigint) => (value & bits) !== 0n],
]);

const compiled = new WeakMap<Filter, Predicate>();

/**
 * True if a server would return an entry with these attributes for this filter. The result is
 * reliable only if `whyInexact` returns undefined.
 */
export function matchesFilter(filter: Filter, attributes: Attributes): boolean {
  let predicate = compiled.get(filter);
  if (!predicate) compiled.set(filter, (predicate = compile(filter)));
  return predicate(attributes) === true;
}

/**
 * Returns why `matchesFilter` and a server may disagree on this filter, or undefined if they always
 * agree.
 */
export function whyInexact(filter: Filter): string | undefined {
  for (const [leaf, negated] of leavesOf(filter)) {
    const reason = whyLeafInexact(leaf, negated);
    if (reason) return reason;
  }
  return undefined;
}

/** True if the filter contains a match that only a server can evaluate. */
export function needsServer(filter: Filter): boolean {
  return leavesOf(filter).some(
    ([leaf]) =>
      leaf.type === 'approximate' || (leaf.type === 'extensible' && !compileBitMatch(leaf)),
  );
}

/**
 * Returns the `attributeKey` of each attribute in the filter, without duplicates. An extensible
 * match without an attribute gives `*`.
 */
export function attributesIn(filter: Filter): string[] {
  return [...new Set(leavesOf(filter).map(([leaf]) => attributeKey(leaf.attribute ?? '*')))];
}

/** Returns the values of the filter's equality matches and extensible matches. */
export function equalityValuesIn(filter: Filter): string[] {
  return leavesOf(filter).flatMap(([leaf]) =>
    leaf.type === 'equal' || leaf.type === 'extensible' ? leaf.value : [],
  );
}

function leavesOf(filter: Filter, negated = false): (readonly [Leaf, boolean])[] {
  if ('filters' in filter) return filter.filters.flatMap((part) => leavesOf(part, negated));
  return filter.type === 'not' ? leavesOf(filter.filter, !negated) : [[filter, negated]];
}

function whyLeafInexact(leaf: Leaf, negated: boolean): string | undefined {
  if (leaf.type === 'approximate') return 'each server has its own approximate match (~=)';
  if (leaf.type === 'extensible') return 'an extensible match (:=) depends on the server';
  const { attribute } = leaf;
  const key = attributeKey(attribute);
  if (key === 'name' || key === 'distinguishedname') {
    return `${attribute} also stands for the attributes derived from it`;
  }
  if (!hasKnownRule(key)) return `the matching rule of ${attribute} is not known`;
  if ((leaf.type === 'atLeast' || leaf.type === 'atMost') && !matchingRuleOf(key).compare) {
    return `${attribute} has no ordering rule, so the result differs between servers`;
  }
  if (leaf.type === 'substrings' && !matchingRuleOf(key).normalizeSubstring) {
    return `${attribute} has no substring rule, so the result differs between servers`;
  }
  if (leaf.type === 'equal' && key === 'objectclass') {
    const name = leaf.value.toLowerCase();
    if (!/^[a-z][\w-]*$/.test(name)) return 'an object class must be given by its name';
    // If a server does not know the class, neither the match nor its negation is true.
    if (negated && !isStandardClass(name)) return `the class ${leaf.value} is not a standard one`;
  }
  return undefined;
}

function compile(filter: Filter): Predicate {
  switch (filter.type) {
    case 'and':
      return combine(false, filter.filters.map(compile));
    case 'or':
      return combine(true, compileAlternatives(filter.filters));
    case 'not': {
      const predicate = compile(filter.filter);
      return (attributes) => {
        const result = predicate(attributes);
        return result === undefined ? undefined : !result;
      };
    }
    case 'present': {
      const key = attributeKey(filter.attribute);
      // Every entry has an object class, even if the search did not request that attribute.
      return key === 'objectclass' ? () => true : anyValueMatches(key, () => true);
    }
    case 'equal':
      return equalsAny(attributeKey(filter.attribute), [filter.value]);
    case 'atLeast':
    case 'atMost':
      return compileOrdering(
        attributeKey(filter.attribute),
        filter.value,
        filter.type === 'atLeast',
      );
    case 'substrings':
      return compileSubstrings(filter);
    case 'extensible':
      return compileBitMatch(filter) ?? ALWAYS_UNDEFINED;
    case 'approximate':
      return ALWAYS_UNDEFINED;
  }
}

/**
 * Combines predicates with three-valued logic. `decisive` is the result of one predicate that
 * decides the whole: true gives OR, and false gives AND.
 */
function combine(decisive: boolean, predicates: readonly Predicate[]): Predicate {
  return (attributes) => {
    let result: boolean | undefined = !decisive;
    for (const predicate of predicates) {
      const part = predicate(attributes);
      if (part === decisive) return decisive;
      if (part === undefined) result = undefined;
    }
    return result;
  };
}

/**
 * Compiles the parts of an OR. The equality comparisons on one attribute become one set look-up, so
 * a long list of values is as fast as a short list.
 */
function compileAlternatives(filters: readonly Filter[]): Predicate[] {
  const valuesByAttribute = new Map<string, string[]>();
  const predicates: Predicate[] = [];
  for (const filter of filters) {
    if (filter.type === 'equal') {
      const key = attributeKey(filter.attribute);
      if (!valuesByAttribute.has(key)) valuesByAttribute.set(key, []);
      valuesByAttribute.get(key)?.push(filter.value);
    } else {
      predicates.push(compile(filter));
    }
  }
  return [
    ...Array.from(valuesByAttribute, ([key, values]) => equalsAny(key, values)),
    ...predicates,
  ];
}

/** Matches if any value is accepted. A filter on `cn` also covers subtypes like `cn;lang-fr`. */
function anyValueMatches(key: string, accepts: (value: string) => boolean): Predicate {
  const subtype = `${key};`;
  return (attributes) => {
    if (attributes.get(key)?.some(accepts)) return true;
    for (const other of attributes.keys()) {
      if (other.startsWith(subtype) && attributes.get(other)?.some(accepts)) return true;
    }
    return false;
  };
}

function equalsAny(key: string, values: readonly string[]): Predicate {
  const wanted = new Set(values.map(matchingRuleOf(key).normalize));
  const predicate = anyValueMatches(key, (value) =>
    equalityKeys(key, value).some((form) => wanted.has(form)),
  );
  return wanted.has(undefined) ? combine(true, [predicate, ALWAYS_UNDEFINED]) : predicate;
}

function compileOrdering(key: string, limit: string, atLeast: boolean): Predicate {
  const { normalize, compare } = matchingRuleOf(key);
  const bound = normalize(limit);
  if (!compare || bound === undefined) return ALWAYS_UNDEFINED;
  return anyValueMatches(key, (value) => {
    const normalized = normalize(value);
    return normalized !== undefined && compare(normalized, bound) * (atLeast ? 1 : -1) >= 0;
  });
}

function compileSubstrings(filter: Extract<Filter, { type: 'substrings' }>): Predicate {
  const key = attributeKey(filter.attribute);
  const { normalize, normalizeSubstring } = matchingRuleOf(key);
  if (!normalizeSubstring) return ALWAYS_UNDEFINED;
  const normalizePart = (
    text: string | undefined,
    position: SubstringPosition,
  ): string | undefined => (text ? normalizeSubstring(text, position) : '');
  const initial = normalizePart(filter.initial, 'initial');
  const final = normalizePart(filter.final, 'final');
  const middle = filter.any.map((text) => normalizePart(text, 'any'));
  if (initial === undefined || final === undefined) return ALWAYS_UNDEFINED;
  if (!middle.every((text) => text !== undefined)) return ALWAYS_UNDEFINED;

  const normalizeValue = hasKnownRule(key) ? normalize : foldName;
  return anyValueMatches(key, (value) => {
    const text = normalizeValue(value);
    if (!text?.startsWith(initial) || !text.endsWith(final)) return false;
    let offset = initial.length;
    for (const part of middle) {
      const found = text.indexOf(part, offset);
      if (found < 0) return false;
      offset = found + part.length;
    }
    return offset <= text.length - final.length;
  });
}

function compileBitMatch(filter: Extract<Filter, { type: 'extensible' }>): Predicate | undefined {
  const matchesBits = BIT_RULES.get(filter.rule ?? '');
  const isInteger = (value: string): boolean => /^-?\d+$/.test(value);
  if (!matchesBits || !filter.attribute || !isInteger(filter.value)) return undefined;
  const bits = BigInt(filter.value);
  const key = attributeKey(filter.attribute);
  return anyValueMatches(key, (value) => isInteger(value) && matchesBits(BigInt(value), bits));
}
