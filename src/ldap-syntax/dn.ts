import { GatewayError } from '../common/errors.ts';
import {
  escapeValue,
  MAX_DN_LENGTH,
  parseRdns,
  type AttributeTypeAndValue,
  type Rdn,
} from './dn-syntax.ts';
import { attributeKey, foldName } from './name.ts';

// Most DNs have no escapes, aliases or extra spaces. Lower case is enough to normalize them.
const PLAIN_RDN = String.raw`(?:cn|ou|uid|dc|o)=[\w.@-]+(?: [\w.@-]+)*`;
const PLAIN = new RegExp(`^${PLAIN_RDN}(?:,${PLAIN_RDN})*$`, 'i');

/** A distinguished name (RFC 4514). */
export class Dn {
  static readonly root: Dn = new Dn('', '');

  /** The original spelling. Use it for everything that is sent to a server or shown to a person. */
  readonly text: string;
  /** The normalized form, equal for all DNs of one entry. Each comma in it separates two RDNs. */
  readonly key: string;

  private constructor(text: string, key: string) {
    this.text = text;
    this.key = key;
  }

  /** Throws BAD_USER_INPUT with the reason if the text is not a DN. */
  static parse(text: string): Dn {
    if (text.length <= MAX_DN_LENGTH && PLAIN.test(text)) return new Dn(text, text.toLowerCase());
    return new Dn(text, parseRdns(text).map(rdnKey).join(','));
  }

  static tryParse(text: string): Dn | undefined {
    try {
      return Dn.parse(text);
    } catch (error) {
      if (error instanceof GatewayError) return undefined;
      throw error;
    }
  }

  get depth(): number {
    return this.key === '' ? 0 : this.key.split(',').length;
  }

  /** The `type=value` pairs of the first RDN. The root has none. */
  get rdn(): readonly AttributeTypeAndValue[] {
    if (!PLAIN.test(this.text)) return parseRdns(this.text)[0]?.pairs ?? [];
    const [type = '', value = ''] = this.text.split(/[=,]/, 2);
    return [{ type, value }];
  }

  /** The first value of each RDN. */
  get values(): string[] {
    return PLAIN.test(this.text)
      ? this.text.split(',').map((rdn) => rdn.slice(rdn.indexOf('=') + 1))
      : parseRdns(this.text).map(({ pairs }) => pairs[0].value);
  }

  /** The first RDN's value. */
  get name(): string {
    return this.values[0] ?? '';
  }

  /** The first RDN in its original spelling. */
  get rdnText(): string {
    const parent = this.parent.text;
    return parent === '' ? this.text : this.text.slice(0, -parent.length).replace(/[,;]\s*$/, '');
  }

  /** The key of the `dc=` RDNs at the end, which name the entry's domain. It may be empty. */
  get domainKey(): string {
    const rdns = this.key.split(',');
    return rdns.slice(rdns.findLastIndex((rdn) => !rdn.startsWith('dc=')) + 1).join(',');
  }

  /** The parent DN. The root is its own parent. */
  get parent(): Dn {
    const comma = this.key.indexOf(',');
    if (comma < 0) return Dn.root;
    const start = /[\\";]|,\s/.test(this.text)
      ? parseRdns(this.text)[1]?.start
      : this.text.indexOf(',') + 1;
    return new Dn(this.text.slice(start), this.key.slice(comma + 1));
  }

  /** Returns the DN of a child entry. `value` is plain text, which this method escapes. */
  child(type: string, value: string): Dn {
    return this.below(`${type}=${escapeValue(value)}`);
  }

  /** Returns the DN of an entry below this DN. `relative` is one or more RDNs in DN syntax. */
  below(relative: string): Dn {
    // Parse `relative` alone first. Otherwise a trailing backslash would escape the comma, and the
    // result would be outside this branch.
    const relativeDn = Dn.parse(relative);
    return this.key === '' ? relativeDn : Dn.parse(`${relative},${this.text}`);
  }

  equals(other: Dn): boolean {
    return this.key === other.key;
  }

  /** True if this DN is `branch` or is below it. Only complete RDNs are compared. */
  isWithin(branch: Dn): boolean {
    const prefixLength = this.key.length - branch.key.length;
    if (branch.key === '') return true;
    return (
      (prefixLength === 0 || this.key[prefixLength - 1] === ',') && this.key.endsWith(branch.key)
    );
  }

  isChildOf(parent: Dn): boolean {
    if (parent.key === '') return this.depth === 1;
    const comma = this.key.indexOf(',');
    return comma > 0 && comma === this.key.length - parent.key.length - 1 && this.isWithin(parent);
  }

  /** Returns the new DN of this entry after the branch `from` is moved to `to`. */
  moved(from: Dn, to: Dn): Dn {
    if (!this.isWithin(from)) return this;
    return this.equals(from) ? to : this.parent.moved(from, to).below(this.rdnText);
  }

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    return this.text;
  }
}

export function isWithinAny(dn: Dn, branches: readonly Dn[]): boolean {
  return branches.some((branch) => dn.isWithin(branch));
}

/** Returns the branches that are not inside another of these branches, without duplicates. */
export function outermostBranches(branches: readonly Dn[]): Dn[] {
  const kept: Dn[] = [];
  for (const dn of branches.toSorted((a, b) => a.depth - b.depth)) {
    if (!isWithinAny(dn, kept)) kept.push(dn);
  }
  return kept;
}

/**
 * Returns the deepest branch that contains all these DNs. If that branch is not within `base`,
 * returns `base`.
 */
export function commonBranch(dns: readonly Dn[], base: Dn): Dn {
  let branch = dns[0] ?? base;
  for (const dn of dns) while (!dn.isWithin(branch)) branch = branch.parent;
  return branch.isWithin(base) ? branch : base;
}

function rdnKey({ pairs }: Rdn): string {
  const hex = (character: string): string => `\\${character.charCodeAt(0).toString(16)}`;
  return pairs
    .map(({ type, value }) => `${attributeKey(type)}=${foldName(value).replace(/[,+\\]/g, hex)}`)
    .sort()
    .join('+');
}
