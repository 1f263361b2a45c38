import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import type { Population } from './population.ts';

export const CLIENT = { clientId: 'gateway', clientSecret: 'the secret: 100%+' };

export interface FakeRequest {
  method: string;
  url: URL;
  headers: IncomingMessage['headers'];
  body: string;
}

export interface FakeReply {
  status?: number;
  headers?: Record<string, string>;
  /** A buffer is sent as it is, and anything else as JSON. */
  body?: unknown;
}

/** Undefined lets the request through to the fake. */
export type Interceptor = (
  request: FakeRequest,
) => FakeReply | undefined | Promise<FakeReply | undefined>;

type Serve = (
  request: FakeRequest,
  raw: [IncomingMessage, ServerResponse],
) => FakeReply | undefined | Promise<FakeReply>;

export interface ProviderFixture {
  /** One item of PROVIDERS. Every address in it is on loopback. */
  settings: Record<string, unknown> & { name: string };
  server: FakeServer;
  setPopulation(population: Population): void;
  /** The claims that the vendor would put in this user's access token. */
  claimsOf(userId: string): Record<string, unknown>;
  /** Drops every connection until `comeBack`. The port stays taken. */
  goDown(): void;
  comeBack(): void;
  stop(): Promise<void>;
}

/** What the fakes share: a loopback socket, access tokens, throttling and outages. */
export class FakeServer {
  origin = '';
  population: Population;
  readonly requests: FakeRequest[] = [];
  readonly tokens = new Set<string>();
  /** In seconds. */
  tokenLifetime = 3600;
  intercept: Interceptor | undefined;
  /** The vendor's answer to too many requests. */
  throttleReply: FakeReply = { status: 429 };
  /** So many of the next API requests get `throttleReply`. */
  throttled = 0;
  #down = false;
  readonly #http = createServer();

  constructor(population: Population) {
    this.population = population;
  }

  /** `serve` returns nothing where it has answered on the raw response itself. */
  async listen(serve: Serve): Promise<this> {
    this.#http.on('request', async (incoming, response) => {
      if (this.#down) return incoming.socket.destroy();
      const { method = 'GET', url = '/', headers } = incoming;
      const body = method === 'POST' ? await text(incoming).catch(() => '') : '';
      const request = { method, url: new URL(this.origin + url), headers, body };
      this.requests.push(request);
      const reply =
        (await this.intercept?.(request)) ?? (await serve(request, [incoming, response]));
      if (!reply) return;
      response.writeHead(reply.status ?? 200, {
        'content-type': 'application/json',
        ...reply.headers,
      });
      response.end(Buffer.isBuffer(reply.body) ? reply.body : JSON.stringify(reply.body));
    });
    await once(this.#http.listen(0, '127.0.0.1'), 'listening');
    this.origin = `http://127.0.0.1:${(this.#http.address() as AddressInfo).port}`;
    return this;
  }

  issueToken(): FakeReply {
    const token = randomUUID();
    this.tokens.add(token);
    return { body: { access_token: token, token_type: 'Bearer', expires_in: this.tokenLifetime } };
  }

  /** The client credentials grant. */
  grant({ body, headers }: FakeRequest, sentAs: 'form' | 'basic', scope?: string): FakeReply {
    const form = new URLSearchParams(body);
    const [id, secret] =
      sentAs === 'form'
        ? [form.get('client_id'), form.get('client_secret')]
        : atob(headers.authorization?.slice('Basic '.length) ?? '')
            .split(':')
            .map(decodeURIComponent);
    if (id !== CLIENT.clientId || secret !== CLIENT.clientSecret) {
      return { status: 401, body: { error: 'invalid_client', error_description: `No ${secret}` } };
    }
    if (form.get('grant_type') !== 'client_credentials' || form.get('scope') !== (scope ?? null)) {
      return { status: 400, body: { error: 'invalid_request' } };
    }
    return this.issueToken();
  }

  /** The answer to an API request that is not let in. */
  refusal({ headers }: FakeRequest): FakeReply | undefined {
    if (!this.tokens.has(headers.authorization?.replace('Bearer ', '') ?? '')) {
      return { status: 401 };
    }
    if (this.throttled === 0) return undefined;
    this.throttled--;
    return this.throttleReply;
  }

  fixture(
    settings: ProviderFixture['settings'],
    claimsOf: ProviderFixture['claimsOf'],
  ): ProviderFixture {
    return {
      // One retry, so that an outage shows at once.
      settings: { ...settings, limits: { retries: 1 } },
      server: this,
      claimsOf,
      setPopulation: (population) => void (this.population = population),
      goDown: () => void (this.#down = true),
      comeBack: () => void (this.#down = false),
      stop: () => this.stop(),
    };
  }

  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.#http.close(resolve));
    this.#http.closeAllConnections();
    await closed;
  }
}

export type Routes = Record<string, (...segments: string[]) => FakeReply | undefined>;

/** Runs the first route that fits, giving it each `*` decoded. Undefined if none has an answer. */
export function route(path: string, routes: Routes): FakeReply | undefined {
  const segments = path.replace(/\/$/, '').split('/').map(decodeURIComponent);
  for (const [pattern, answer] of Object.entries(routes)) {
    const parts = pattern.split('/');
    if (parts.length !== segments.length) continue;
    if (parts.every((part, index) => part === '*' || part === segments[index])) {
      return answer(...segments.filter((_, index) => parts[index] === '*'));
    }
  }
  return undefined;
}
