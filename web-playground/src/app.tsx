import { QueryClient, QueryClientProvider, useQuery } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { Client, hasCode } from './api/client.ts';
import { SessionContext } from './api/session.ts';
import { MeDocument, SignInOptionsDocument } from './generated/graphql.ts';
import { Shell } from './shell/shell.tsx';
import { keepToken, type Credentials } from './sign-in/credentials.ts';
import { SignInPage } from './sign-in/sign-in-page.tsx';
import { Loaded } from './ui/states.tsx';

const ENDED = 'Your session has ended. Sign in again to go on.';

export function App({ restored }: { restored: Credentials }): ReactNode {
  const [credentials, setCredentials] = useState(restored);
  function change(next: Credentials): void {
    keepToken(next.token);
    setCredentials(next);
  }
  // The key gives each caller a cache of their own, so nothing is left over from the last one.
  return <Caller key={credentials.token} {...credentials} onChange={change} />;
}

type CallerProps = Credentials & { onChange: (next: Credentials) => void };

function Caller({ token, notice, onChange }: CallerProps): ReactNode {
  const [cache] = useState(createCache);
  const [client] = useState(
    () => new Client(token, token ? () => onChange({ notice: ENDED }) : undefined),
  );
  const options = useQuery(
    {
      queryKey: ['sign-in options'],
      queryFn: async () => (await new Client().request(SignInOptionsDocument, {})).signInOptions,
    },
    cache,
  );
  const mayBeKnown = token !== undefined || options.data?.proxy === true;
  const caller = useQuery(
    {
      queryKey: ['graph', 'me'],
      queryFn: () => client.request(MeDocument, {}),
      enabled: mayBeKnown,
      // While this fails there is no subscription to say when the gateway can answer again.
      refetchInterval: ({ state: { error } }) =>
        error && !hasCode(error, 'UNAUTHENTICATED') ? 5000 : false,
    },
    cache,
  );
  const signIn = (next: string): void => onChange({ token: next });
  const signOut = token ? () => onChange({}) : undefined;

  return (
    <QueryClientProvider client={cache}>
      <Loaded query={options}>
        {(ways) =>
          !mayBeKnown || hasCode(caller.error, 'UNAUTHENTICATED') ? (
            <SignInPage ways={ways} notice={notice} onToken={signIn} />
          ) : (
            <Loaded query={caller}>
              {({ me }) => (
                <SessionContext value={{ client, me, personas: ways.personas, signIn, signOut }}>
                  <Shell />
                </SessionContext>
              )}
            </Loaded>
          )
        }
      </Loaded>
    </QueryClientProvider>
  );
}

function createCache(): QueryClient {
  // Subscriptions say when to read again, and a gateway on loopback needs no network.
  const queries = { retry: false, refetchOnWindowFocus: false, networkMode: 'always' } as const;
  return new QueryClient({ defaultOptions: { queries, mutations: { networkMode: 'always' } } });
}
