/** Gives a whole number from 0 up to, and not including, the bound. */
export type Random = (bound: number) => number;

/** A Weyl sequence through MurmurHash3's finalizer: the same numbers for a seed everywhere. */
export function seeded(seed: number): Random {
  let state = seed | 0;
  return (bound) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return Math.floor((((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32) * bound);
  };
}

export const times = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));

export const oneOf = <T>(random: Random, items: readonly T[]) => items[random(items.length)]!;

export function distinct(random: Random, count: number, bound: number) {
  const drawn = new Set<number>();
  while (drawn.size < Math.min(count, bound)) drawn.add(random(bound));
  return [...drawn];
}
