import { useQueryClient, type QueryClient } from '@tanstack/react-query';
import { createContext, useEffect, useState, type ReactNode } from 'react';
import { GRAPH, useSession } from '../api/session.ts';
import { followChanges, type AccessEvent, type Listener } from './follow-changes.ts';

export interface FeedEntry {
  key: number;
  at: string;
  /** Absent where events were missed. */
  changes?: AccessEvent['changes'];
}

interface Live {
  /** Undefined until the first attempt has an outcome. */
  isConnected?: boolean;
  /** The newest first. */
  feed: FeedEntry[];
}

export const FEED_LENGTH = 50;
const REST_BETWEEN_READS = 300;

export const LiveContext = createContext<Live>({ feed: [] });

/** Keeps every query on the page current, and collects the feed. */
export function LiveProvider({ children }: { children: ReactNode }): ReactNode {
  const { client } = useSession();
  const cache = useQueryClient();
  const [isConnected, setConnected] = useState<boolean>();
  const [feed, setFeed] = useState<FeedEntry[]>([]);

  useEffect(() => {
    const add = (entry: Omit<FeedEntry, 'key'>): void =>
      setFeed((old) => [{ ...entry, key: (old[0]?.key ?? 0) + 1 }, ...old].slice(0, FEED_LENGTH));
    const listener: Listener = {
      onConnection: setConnected,
      onOutdated: rereader(cache),
      onAccess: ({ snapshot, changes }) => add({ at: snapshot.generatedAt, changes }),
      onGap: () => add({ at: new Date().toISOString() }),
    };
    const following = new AbortController();
    void followChanges(client, listener, following.signal);
    return () => following.abort();
  }, [client, cache]);

  return <LiveContext value={{ isConnected, feed }}>{children}</LiveContext>;
}

/** Reads the page's queries again, one round at a time however fast the changes come. */
function rereader(cache: QueryClient): () => void {
  let rounds = Promise.resolve();
  let isQueued = false;
  return () => {
    if (isQueued) return;
    isQueued = true;
    rounds = rounds.then(async () => {
      isQueued = false;
      // An answer that is on its way may be from before the change.
      await cache.cancelQueries(GRAPH);
      await cache.invalidateQueries(GRAPH);
      await new Promise((resolve) => setTimeout(resolve, REST_BETWEEN_READS));
    });
  };
}
