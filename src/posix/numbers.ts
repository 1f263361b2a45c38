export const MAX_NUMBER: number = 2 ** 31 - 1;
/** What a host with 16-bit ids reads as -1. */
export const NO_ID = 65_535;

const ATTEMPTS = 5;
const NOBODY = 65_534;
/** Every host has taken them. */
const SYSTEM_NUMBERS = [NOBODY, NO_ID];

/**
 * The low 31 bits of FNV-1a 64. A product's low bits depend on its factors' low bits alone, so the
 * low halves of the offset and the prime are enough.
 */
export function hashOf(text: string): number {
  let hash = 0x84222325;
  for (const byte of Buffer.from(text)) hash = Math.imul(hash ^ byte, 0x1b3);
  return hash & MAX_NUMBER;
}

interface Numbering {
  readonly salt: string;
  readonly floor: number;
  isTaken(number: number): boolean;
}

/** The first free number for a key, and how many of its hashes were taken. */
export function freeNumber(
  key: string,
  numbering: Numbering,
): { number: number; collisions: number } {
  const { salt, floor } = numbering;
  const isFree = (number: number): boolean =>
    !numbering.isTaken(number) && !SYSTEM_NUMBERS.includes(number);
  let collisions = 0;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const number = hashOf(`${salt}:${attempt}:${key}`);
    if (number <= floor) continue;
    if (isFree(number)) return { number, collisions };
    collisions++;
  }
  for (let number = floor + 1; number <= MAX_NUMBER; number++) {
    if (isFree(number)) return { number, collisions };
  }
  throw new Error('Every number above POSIX_ID_FLOOR is taken.');
}
