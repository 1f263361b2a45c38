import type { OutputRef } from '@pothos/core';
import { andThen, type Awaitable } from '../common/awaitable.ts';
import { GatewayError } from '../common/errors.ts';
import { binarySearchFirst, type SortedList } from '../common/sorting.ts';
import { builder, type Arg, type ObjectTypeRef } from './builder.ts';
import type { Context } from './context.ts';

const DEFAULT_FIRST = 100;
const MAX_FIRST = 1_000;

interface PageArgs {
  readonly first?: number | null;
  readonly after?: string | null;
}

export interface ConnectionPage<T> {
  readonly nodes: readonly T[];
  /** The index of the page's first item in the complete list. */
  readonly start: number;
  readonly totalCount: number;
  encodeCursor(node: T): string;
}

/** A Relay connection type, and the function that its resolvers use to select a page. */
export interface RelayConnection<T> {
  readonly type: ObjectTypeRef<ConnectionPage<T>>;
  /** Returns one page of `list`, which must be complete and sorted by its `sortKey`. */
  page(
    list: Awaitable<SortedList<T>>,
    args: PageArgs,
    context: Context,
  ): Awaitable<ConnectionPage<T>>;
}

export const pageArgs: {
  first: Arg<number | null | undefined>;
  after: Arg<string | null | undefined>;
} = builder.args((t) => ({
  first: t.int({
    description: 'The number of items to return. The default is 100, and the maximum is 1,000.',
  }),
  after: t.string({
    description:
      'Returns the items after this cursor. For the next page, pass the `endCursor` of the previous page.',
  }),
}));

/** Validates a page size. A size above the maximum is an error, and is never silently reduced. */
export function checkPageSize(first: number): number {
  if (first < 0) throw new GatewayError('BAD_USER_INPUT', '`first` must not be negative.');
  if (first <= MAX_FIRST) return first;
  throw new GatewayError(
    'LIMIT_EXCEEDED',
    `\`first\` must be at most ${MAX_FIRST}. Use \`after\` to get more pages.`,
  );
}

/** For a list that has no paging: counts its rows against LIMIT_ROWS, and returns the list. */
export function withRowsCounted<T>(
  list: Awaitable<readonly T[]>,
  context: Context,
): Awaitable<readonly T[]> {
  return andThen(list, (rows) => {
    context.countRows(rows.length + 1);
    return rows;
  });
}

const PageInfo = builder.objectRef<ConnectionPage<unknown>>('PageInfo').implement({
  description: 'The position of a page in the complete list.',
  fields: (t) => {
    const cursorAt = (page: ConnectionPage<unknown>, index: number): string | null =>
      page.nodes.length > 0 ? page.encodeCursor(page.nodes.at(index)) : null;
    return {
      hasNextPage: t.boolean({
        description: 'Whether the list has more items after this page.',
        resolve: ({ start, nodes, totalCount }) => start + nodes.length < totalCount,
      }),
      hasPreviousPage: t.boolean({
        description: 'Whether the list has more items before this page.',
        resolve: ({ start }) => start > 0,
      }),
      startCursor: t.string({
        description: 'The cursor of the first item on this page. Null if the page is empty.',
        nullable: true,
        resolve: (page) => cursorAt(page, 0),
      }),
      endCursor: t.string({
        description:
          'The cursor of the last item on this page. Pass the cursor as `after` to get the next page. Null if the page is empty.',
        nullable: true,
        resolve: (page) => cursorAt(page, -1),
      }),
    };
  },
});

/**
 * Defines the types `<name>Connection` and `<name>Edge`. A cursor contains the sort key of its
 * item. It is therefore valid on every replica, even if items are added or deleted between pages.
 */
export function defineConnection<T>(
  name: string,
  item: OutputRef<T>,
  sortKey: (item: T) => string,
): RelayConnection<T> {
  const encodeCursor = (node: T): string =>
    Buffer.from(`${name}:${sortKey(node)}`).toString('base64url');
  const decodeCursor = (cursor: string): string => {
    const text = Buffer.from(cursor, 'base64url').toString();
    if (text.startsWith(`${name}:`)) return text.slice(name.length + 1);
    throw new GatewayError(
      'BAD_USER_INPUT',
      '`after` is not a cursor of this list. Pass the `endCursor` of the previous page.',
    );
  };
  // Pothos cannot infer field types from a type parameter, so the items are typed as `unknown`.
  const itemType = item as unknown as ObjectTypeRef<unknown>;

  const edge = builder.objectRef<{ node: T }>(`${name}Edge`).implement({
    description: `One \`${name}\` item of a paged list, with the item's cursor.`,
    fields: (t) => ({
      node: t.field({
        description: `The \`${name}\` item at this position in the list.`,
        type: itemType,
        resolve: ({ node }) => node,
      }),
      cursor: t.string({
        description:
          'The position of this item in the list. Pass the cursor as `after` to get the items that follow.',
        resolve: ({ node }) => encodeCursor(node),
      }),
    }),
  });
  const type = builder.objectRef<ConnectionPage<T>>(`${name}Connection`).implement({
    description: `One page of a list of \`${name}\` items. The order of the list is stable.`,
    fields: (t) => ({
      nodes: t.field({
        description: `The \`${name}\` items on this page.`,
        type: [itemType],
        resolve: (page) => page.nodes,
      }),
      edges: t.field({
        description: `The \`${name}\` items on this page, each with a cursor.`,
        type: [edge],
        resolve: (page) => page.nodes.map((node) => ({ node })),
      }),
      pageInfo: t.field({
        description: 'The position of this page in the complete list.',
        type: PageInfo,
        resolve: (page) => page,
      }),
      totalCount: t.int({
        description: `The number of \`${name}\` items on all pages together.`,
        resolve: (page) => page.totalCount,
      }),
    }),
  });

  return {
    type,
    page: (list, { first, after }, context) =>
      andThen(list, (all) => {
        const key = after == null ? undefined : decodeCursor(after);
        const start = key === undefined ? 0 : binarySearchFirst(all, (node) => sortKey(node) > key);
        const nodes = all.slice(start, start + checkPageSize(first ?? DEFAULT_FIRST));
        context.countRows(nodes.length + 1);
        return { nodes, start, totalCount: all.length, encodeCursor };
      }),
  };
}
