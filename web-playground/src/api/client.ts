import { createClient, type Client as Socket } from 'graphql-ws';
import type { TypedDocumentString } from '../generated/graphql.ts';

/** Relative, because the gateway may be mounted under a prefix. */
export const ENDPOINT = new URL('graphql', location.href).href;

/** `code` is the gateway's `extensions.code`, or UNREACHABLE when no answer came. */
export class ApiError extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof ApiError && error.code === code;
}

interface Answer<Data> {
  data?: Data | null;
  errors?: readonly { message: string; extensions?: { code?: unknown } }[];
  extensions?: { unavailableSources?: string[] };
}

/** An answer with any error fails whole: half a list of roles must not pass for all of it. */
function dataOf<Data>({ data, errors = [] }: Answer<Data>): Data {
  const [error] = errors;
  if (error) throw new ApiError(String(error.extensions?.code), error.message);
  if (!data) throw new ApiError('UNREACHABLE', 'The gateway did not answer.');
  return data;
}

/** The gateway as one caller. Without a token the caller is anonymous, or named by an SSO proxy. */
export class Client {
  readonly headers: Record<string, string>;
  readonly #onRefused: (() => void) | undefined;

  /** `onRefused` hears that the credentials do not work, or no longer do. */
  constructor(token?: string, onRefused?: () => void) {
    this.#onRefused = onRefused;
    this.headers = token ? { authorization: `Bearer ${token}` } : {};
  }

  async request<Data, Variables>(
    document: TypedDocumentString<Data, Variables>,
    variables: NoInfer<Variables>,
    signal?: AbortSignal,
  ): Promise<Data> {
    return (await this.answer(document, variables, signal)).data;
  }

  /** The data, and the providers that it lacks because they are down. */
  async answer<Data, Variables>(
    document: TypedDocumentString<Data, Variables>,
    variables: NoInfer<Variables>,
    signal?: AbortSignal,
  ): Promise<{ data: Data; unavailableSources: string[] }> {
    const answer = await fetch(ENDPOINT, {
      method: 'POST',
      headers: { ...this.headers, 'content-type': 'application/json' },
      body: JSON.stringify({ query: document, variables }),
      signal,
    })
      .then((response) => response.json() as Promise<Answer<Data>>)
      .catch((): Answer<Data> => ({}));
    if (answer.errors?.[0]?.extensions?.code === 'UNAUTHENTICATED') this.#onRefused?.();
    return {
      data: dataOf(answer),
      unavailableSources: answer.extensions?.unavailableSources ?? [],
    };
  }

  /** It never reconnects: graphql-ws would subscribe again with an old cursor, or with none. */
  openSocket(): Socket {
    let silence: number | undefined;
    const socket = createClient({
      url: ENDPOINT.replace(/^http/, 'ws'),
      connectionParams: this.headers,
      retryAttempts: 0,
      connectionAckWaitTimeout: 10_000,
      // A link that has died silently shows only as a missing pong.
      keepAlive: 10_000,
      on: {
        ping(received) {
          if (!received) silence = setTimeout(() => socket.terminate(), 5000);
        },
        pong: () => clearTimeout(silence),
        closed: () => clearTimeout(silence),
      },
    });
    return socket;
  }
}

/** Calls `onEvent` for each event. Rejects with an ApiError once the subscription has ended. */
export async function subscribe<Data, Variables extends Record<string, unknown>>(
  socket: Socket,
  document: TypedDocumentString<Data, Variables>,
  variables: NoInfer<Variables>,
  onEvent: (data: Data) => void,
): Promise<never> {
  try {
    for await (const answer of socket.iterate<Data, object>({
      query: document.toString(),
      variables,
    })) {
      onEvent(dataOf(answer));
    }
  } catch (error) {
    if (error instanceof ApiError) throw error;
    if (Array.isArray(error)) dataOf({ errors: error });
  }
  throw new ApiError('UNREACHABLE', 'The connection to the gateway was lost.');
}
