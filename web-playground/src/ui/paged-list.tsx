import { ChevronLeft, ChevronRight } from 'lucide-react';
import { Fragment, useState, type ReactNode } from 'react';
import { useGraph } from '../api/session.ts';
import type { PagingFragment, TypedDocumentString } from '../generated/graphql.ts';
import { Empty, Loaded } from './states.tsx';

interface Connection<Item> {
  nodes: Item[];
  totalCount: number;
  pageInfo: PagingFragment;
}

interface Props<Data, Variables, Item> {
  /** Takes `$first` and `$after`, besides `variables`. */
  document: TypedDocumentString<Data, Variables>;
  variables: NoInfer<Omit<Variables, 'first' | 'after'>>;
  list: (data: Data) => Connection<Item> | null | undefined;
  size?: number;
  empty: ReactNode;
  children: (item: Item) => ReactNode;
}

/** One page of a connection at a time, so that the length of the list costs nothing. */
export function PagedList<Data, Variables, Item extends object>(
  props: Props<Data, Variables, Item>,
): ReactNode {
  const { document, variables, list, size = 20, empty, children } = props;
  const [cursors, setCursors] = useCursors(JSON.stringify([document, variables]));
  const page = { ...variables, first: size, after: cursors.at(-1) } as Variables;
  const query = useGraph(document, page, { keepPrevious: true });

  function show(data: Data): ReactNode {
    const connection = list(data);
    if (!connection?.totalCount) return <Empty>{empty}</Empty>;
    const { nodes, totalCount, pageInfo } = connection;
    const next = pageInfo.hasNextPage ? pageInfo.endCursor : null;
    const turn = (to: string[] | undefined) => () => {
      if (to && !query.isPlaceholderData) setCursors(to);
    };
    return (
      <>
        <ul className="rows">
          {nodes.map((item, at) => (
            <Fragment key={'id' in item ? String(item.id) : at}>{children(item)}</Fragment>
          ))}
        </ul>
        {(next ?? cursors.length > 0) && (
          <div className="pager">
            <small role="status">
              Page {(cursors.length + 1).toLocaleString()} · {totalCount.toLocaleString()} in all
            </small>
            <button
              className="button"
              aria-disabled={cursors.length === 0}
              onClick={turn(cursors.slice(0, -1))}
            >
              <ChevronLeft /> Previous
            </button>
            <button
              className="button"
              aria-disabled={!next}
              onClick={turn(next ? [...cursors, next] : undefined)}
            >
              Next <ChevronRight />
            </button>
          </div>
        )}
      </>
    );
  }

  return (
    <div className="card" aria-busy={query.isPlaceholderData}>
      <Loaded query={query}>{show}</Loaded>
    </div>
  );
}

type Trails = Partial<Record<string, string[]>>;

/** The cursors that led to this page. The history entry keeps them, so Back returns to it. */
function useCursors(list: string): [string[], (cursors: string[]) => void] {
  const [trails, setTrails] = useState(() => (history.state ?? {}) as Trails);
  function set(cursors: string[]): void {
    history.replaceState({ ...(history.state as Trails), [list]: cursors }, '');
    setTrails({ [list]: cursors });
  }
  return [trails[list] ?? [], set];
}
