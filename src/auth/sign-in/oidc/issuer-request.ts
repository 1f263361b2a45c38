import { isIPv4 } from 'node:net';
import type { Logger } from 'pino';
import type { ZodType } from 'zod';
import { GatewayError, messageOf } from '../../../common/errors.ts';
import { readLimitedBody } from '../../../providers/http/send-request.ts';

const TIMEOUT = 5_000;
const MAX_BYTES = 1_000_000;
/** RFC 6749 requires URL encoding in the Basic header, but LemonLDAP::NG 2.16 does not decode it. */
const CREDENTIALS_ADVICE =
  "check the introspection client's id and secret; some issuers accept only letters, digits, - and _ in them";

/** Whether it is safe to fetch signing keys from this URL, and to send secrets to it. */
export function isSecureUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, username, password } = new URL(text);
  if (username !== '' || password !== '') return false;
  const isLoopback = isIPv4(hostname)
    ? hostname.startsWith('127.')
    : hostname === 'localhost' || hostname === '[::1]';
  return protocol === 'https:' || (protocol === 'http:' && isLoopback);
}

/**
 * Sends a request to the issuer, and returns its validated JSON response. Every failure is logged
 * and reported as an outage, never as an invalid token.
 */
export async function fetchFromIssuer<T>(
  url: string,
  schema: ZodType<T>,
  log: Logger,
  post?: { authorization: string; form: URLSearchParams },
): Promise<T> {
  try {
    const response = await fetch(url, {
      method: post ? 'POST' : 'GET',
      headers: { accept: 'application/json', ...(post && { authorization: post.authorization }) },
      body: post?.form,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT),
    });
    const result = schema.safeParse(await readJson(response, post !== undefined));
    if (result.success) return result.data;
    const [issue] = result.error.issues;
    throw new Error([...(issue?.path ?? []), issue?.message].join(': '));
  } catch (error) {
    // The message of fetch's error is only "fetch failed". The real reason is in its cause.
    const reason = messageOf(error instanceof TypeError ? (error.cause ?? error) : error);
    log.warn({ url, reason }, 'The OIDC provider gave no usable answer');
    const message = 'The token cannot be verified now: the identity provider is unavailable.';
    throw new GatewayError('DIRECTORY_UNAVAILABLE', message, { cause: reason });
  }
}

async function readJson(response: Response, hasCredentials: boolean): Promise<unknown> {
  const { status, body } = response;
  if (status !== 200 || !body) {
    await body?.cancel();
    const advice = hasCredentials && status === 401 ? `; ${CREDENTIALS_ADVICE}` : '';
    throw new Error(`HTTP status ${status}${advice}`);
  }
  const bytes = await readLimitedBody(MAX_BYTES, response);
  if (!bytes) throw new Error(`the answer is longer than ${MAX_BYTES} bytes`);
  try {
    return JSON.parse(bytes.toString());
  } catch {
    // The parser's own message is not used: it quotes the response, which may contain a token.
    throw new Error('the answer is not JSON');
  }
}
