import { ProviderError } from '../provider-error.ts';
import type { Limits } from '../provider-options.ts';

export interface HttpRequest {
  readonly url: URL;
  readonly method: 'GET' | 'POST';
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string | undefined;
}

export interface HttpReply {
  readonly status: number;
  readonly headers: Headers;
  /** Undefined where the body is not JSON. */
  readonly json: unknown;
}

/** For messages. The query is left out, as it may hold a page token. */
export function describe({ method, url }: HttpRequest): string {
  return `${method} ${url.origin}${url.pathname}`;
}

/** One attempt at a request, within the limits of time and size. It follows no redirect. */
export async function exchange(
  request: HttpRequest,
  { timeout, maxResponseBytes }: Limits,
  signal: AbortSignal,
): Promise<HttpReply> {
  signal.throwIfAborted();
  const attempt = new AbortController();
  const abort = (): void => attempt.abort();
  const timer = setTimeout(abort, timeout);
  signal.addEventListener('abort', abort);
  try {
    const { url, ...parts } = request;
    const response = await fetch(url, { ...parts, redirect: 'manual', signal: attempt.signal });
    const body = await readUpTo(maxResponseBytes, response);
    if (body) return { status: response.status, headers: response.headers, json: parseJson(body) };
  } catch (error) {
    signal.throwIfAborted();
    const problem = attempt.signal.aborted ? `no answer within ${timeout} ms` : causeOf(error);
    throw new ProviderError('unavailable', `${describe(request)} failed: ${problem}`);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
  const problem = `answered with more than maxResponseBytes (${maxResponseBytes})`;
  throw new ProviderError('invalid', `${describe(request)} ${problem}`);
}

/** Counts bytes after decompression. Undefined once there are too many. */
export async function readUpTo(limit: number, response: Response): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Bytes that are not UTF-8 are refused: replacing them could make two ids into one. */
function parseJson(body: Buffer): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch {
    return undefined;
  }
}

/** The message of fetch's own error says nothing, or repeats a header. */
function causeOf(error: unknown): string {
  const cause = error instanceof Error ? error.cause : undefined;
  if (!(cause instanceof Error)) return 'the request could not be sent';
  return cause.message || ('code' in cause ? String(cause.code) : cause.name);
}
