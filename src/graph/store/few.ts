/** Nearly always exactly one. An array around each would cost more memory than the items do. */
export type Few<T> = T | readonly T[] | undefined;

export function listOf<T extends object>(few: Few<T>): readonly T[] {
  if (few === undefined) return [];
  return Array.isArray(few) ? (few as readonly T[]) : [few as T];
}

export function fewOf<T>(list: readonly T[]): Few<T> {
  return list.length > 1 ? list : list[0];
}

/** Undefined unless there is exactly one. */
export function soleOf<T extends object>(few: Few<T>): T | undefined {
  return Array.isArray(few) ? undefined : (few as T | undefined);
}

/** With the item if it `belongs`, else without it. */
export function filed<T extends object>(few: Few<T>, item: T, belongs: boolean): Few<T> {
  if (few === undefined) return belongs ? item : undefined;
  const others = listOf(few).filter((other) => other !== item);
  return fewOf(belongs ? [...others, item] : others);
}
