import type { Space } from './options.ts';

const MAX_LENGTH = 64;

/** Hosts give rights to these names, so nobody gets one merely by being called so. */
const HOST_NAMES: Readonly<Record<Space, ReadonlySet<string>>> = {
  user: new Set(['root', 'nobody']),
  group: new Set('root sudo wheel admin adm docker lxd disk shadow nobody nogroup'.split(' ')),
};

/** A name in POSIX's portable characters. Empty if it has none. */
export function safeName(name: string): string {
  const safe = withoutAccents(name.slice(0, 4 * MAX_LENGTH))
    .trim()
    .replace(/\s+/g, '_')
    .replace(/[^\w.-]/g, '')
    // A leading hyphen reads as an option, and leading dots lead out of /home.
    .replace(/^[.-]+/, '')
    .slice(0, MAX_LENGTH);
  // Commands take digits alone for a number.
  return /^\d+$/.test(safe) ? `_${safe}` : safe;
}

export function isHostName(space: Space, name: string): boolean {
  return HOST_NAMES[space].has(name.toLowerCase());
}

/** The attribute holds ASCII only, and a colon would end its field in `getent passwd`. */
export function safeGecos(text: string): string {
  return withoutAccents(text)
    .replace(/[^ -~]|:/g, ' ')
    .replace(/ +/g, ' ')
    .trim();
}

function withoutAccents(text: string): string {
  return /[^ -~]/.test(text) ? text.normalize('NFKD').replace(/\p{M}/gu, '') : text;
}
