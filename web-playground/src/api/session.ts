import { keepPreviousData, useQuery, type UseQueryResult } from '@tanstack/react-query';
import { createContext, use } from 'react';
import type { MeQuery, SignInOptionsQuery, TypedDocumentString } from '../generated/graphql.ts';
import type { Client } from './client.ts';

export type SignInWays = SignInOptionsQuery['signInOptions'];

export interface Session {
  client: Client;
  me: MeQuery['me'];
  personas: SignInWays['personas'];
  signIn: (token: string) => void;
  /** Absent behind an SSO proxy, which keeps the session itself. */
  signOut?: () => void;
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = use(SessionContext);
  if (!session) throw new Error('Nobody is signed in.');
  return session;
}

/** The queries that are read again whenever the graph changes. */
export const GRAPH = { queryKey: ['graph'] };

interface Options {
  /** Keeps the last answer on screen while the next loads, for paging and searching. */
  keepPrevious?: boolean;
}

/** Runs a query as the caller. Its types come from the generated document. */
export function useGraph<Data, Variables>(
  document: TypedDocumentString<Data, Variables>,
  variables: NoInfer<Variables>,
  { keepPrevious }: Options = {},
): UseQueryResult<Data> {
  const { client } = useSession();
  return useQuery<Data>({
    queryKey: [...GRAPH.queryKey, document.toString(), variables],
    queryFn: ({ signal }) => client.request(document, variables, signal),
    placeholderData: keepPrevious ? keepPreviousData : undefined,
  });
}
