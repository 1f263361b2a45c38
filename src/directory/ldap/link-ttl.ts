import { BoundedCache } from '../../common/bounded-cache.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { addValueExpiry } from '../value-expiry.ts';
import type { DecodedEntry } from './entry-decoder.ts';

// Active Directory can limit a link, such as a `member` value, to a time to live (TTL). On request,
// it sends such a value as `<TTL=seconds left>,DN` (MS-ADTS, LDAP_SERVER_LINK_TTL_OID).

const TTL_PREFIX = /^<TTL=(\d{1,10})>,/;
/** The server rounds a TTL to whole seconds. */
const ROUNDING_MS = 1000;
const MAX_REMEMBERED_LINKS = 100_000;

/** The times between which a link expires, in milliseconds since the epoch. */
interface TimeRange {
  readonly earliest: number;
  readonly latest: number;
}

export function withoutTtl(value: string): string {
  return value.replace(TTL_PREFIX, '');
}

/**
 * Converts the TTLs of links to expiry times. Each read gives a slightly different time, which
 * would look like a change. So a link keeps its first time for as long as later reads agree with it.
 */
export class LinkTtlReader {
  readonly #ranges = new BoundedCache<TimeRange>(MAX_REMEMBERED_LINKS);

  /**
   * Removes the TTLs from the entry's values, and records expiry times in their place. The server
   * counted from a moment between `requestedAt` and now. The earlier moment is used, so that a slow
   * answer never extends a membership.
   */
  convert({ dn, attributes }: DecodedEntry, requestedAt: number): void {
    for (const [key, values] of attributes) {
      for (const [index, text] of values.entries()) {
        const seconds = text.startsWith('<') ? TTL_PREFIX.exec(text)?.[1] : undefined;
        if (seconds === undefined) continue;
        const value = withoutTtl(text);
        if (!Dn.tryParse(value)) continue;
        const ttl = Number(seconds) * 1000;
        const range = { earliest: requestedAt + ttl, latest: Date.now() + ttl + ROUNDING_MS };
        values[index] = value;
        addValueExpiry(attributes, key, value, this.#timeOf(`${dn.key}\0${key}\0${value}`, range));
      }
    }
  }

  #timeOf(link: string, range: TimeRange): number {
    const known = this.#ranges.get(link);
    if (known && known.earliest <= range.latest && range.earliest <= known.latest)
      return known.earliest;
    this.#ranges.set(link, range);
    return range.earliest;
  }
}
