import { ProviderError } from '../provider-error.ts';

const ATTEMPTS = 3;

export interface Page<T, Position> {
  readonly items: readonly T[];
  /** Undefined on the last page. */
  readonly next: Position | undefined;
  /** Of the whole list, where the provider tells it. */
  readonly total?: number | undefined;
}

interface PagedList<T, Position> {
  /** For messages. */
  readonly name: string;
  readonly maxPages: number;
  readonly start: Position;
  read(position: Position): Promise<Page<T, Position>>;
  idOf(item: T): string;
}

/** Every item once. Pages are no snapshot, so a list that shifts under us is begun again. */
export async function readPages<T, Position>(list: PagedList<T, Position>): Promise<T[]> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await readOnce(list);
    } catch (error) {
      const shifted = error instanceof ProviderError && error.reason === 'incomplete';
      if (!shifted || attempt === ATTEMPTS) throw error;
    }
  }
}

export function cameUpShort(name: string, count: number, total: number): ProviderError {
  const causes = 'a permission is missing, or it changed while it was read';
  return new ProviderError('incomplete', `${name} gave ${count} of ${total} items: ${causes}`);
}

async function readOnce<T, Position>(list: PagedList<T, Position>): Promise<T[]> {
  const found = new Map<string, T>();
  let position = list.start;
  let firstTotal: number | undefined;
  let lastTotal = 0;

  for (let pages = 0; pages < list.maxPages; pages++) {
    const { items, next, total } = await list.read(position);
    const sizeBefore = found.size;
    for (const item of items) found.set(list.idOf(item), item);
    if (items.length > 0 && found.size === sizeBefore) {
      throw new ProviderError('incomplete', `${list.name} repeated a page`);
    }
    // A deletion moves an unread item onto a page already read. An addition only repeats one.
    if (total !== undefined && total < lastTotal) {
      throw new ProviderError('incomplete', `${list.name} shrank while it was read`);
    }
    firstTotal ??= total;
    lastTotal = total ?? lastTotal;
    if (next === undefined) {
      if (found.size < (firstTotal ?? 0)) throw cameUpShort(list.name, found.size, lastTotal);
      return [...found.values()];
    }
    position = next;
  }
  throw new ProviderError('invalid', `${list.name} is longer than maxPages (${list.maxPages})`);
}
