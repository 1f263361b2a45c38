import { SignJWT } from 'jose';
import type { Logger } from 'pino';
import { z } from 'zod';
import { Semaphore } from '../../common/semaphore.ts';
import type {
  ClientSecret,
  ProviderCredential,
  ProviderLimits,
  SigningKey,
} from '../provider-options.ts';
import { tooManyRequestsError } from '../provider-error.ts';
import { basicAuthorization } from './basic-authorization.ts';
import { HttpEndpoint } from './endpoint.ts';
import type { HttpRequest } from './send-request.ts';

/** Supplies the access token with which the gateway calls a provider's API. */
export interface AccessTokenSource {
  /**
   * Returns a token that is not about to expire. `rejected` is a token that the provider has just
   * refused. It is replaced, unless the settings give a fixed token.
   */
  get(signal: AbortSignal, rejected?: string): Promise<string>;
}

const tokenResponseSchema = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.coerce.number().nonnegative().default(60),
});

export function createAccessTokenSource(
  credential: ProviderCredential,
  limits: ProviderLimits,
  log: Logger,
): AccessTokenSource {
  if (credential.kind === 'token') return { get: () => Promise.resolve(credential.token) };

  const endpoint = new HttpEndpoint(credential.tokenUrl, limits, log);
  const renewalLock = new Semaphore(1, tooManyRequestsError);
  let cached: { token: string; renewAt: number } | undefined;

  return {
    get(signal, rejected) {
      const usableToken = (): string | undefined =>
        cached && cached.token !== rejected && performance.now() < cached.renewAt
          ? cached.token
          : undefined;

      const renew = async (): Promise<string> => {
        const requestedAt = performance.now();
        const reply = await endpoint.read(
          await buildTokenRequest(credential),
          tokenResponseSchema,
          signal,
        );
        cached = {
          token: reply.access_token,
          renewAt: requestedAt + reply.expires_in * 1000 * 0.8,
        };
        return cached.token;
      };

      return Promise.resolve(
        usableToken() ?? renewalLock.run(signal, async () => usableToken() ?? renew()),
      );
    },
  };
}

async function buildTokenRequest(credential: ClientSecret | SigningKey): Promise<HttpRequest> {
  const form = new URLSearchParams(credential.scope ? { scope: credential.scope } : {});
  const headers: Record<string, string> = {
    accept: 'application/json',
    'content-type': 'application/x-www-form-urlencoded',
  };
  if (credential.kind === 'key') {
    form.set('grant_type', 'urn:ietf:params:oauth:grant-type:jwt-bearer');
    form.set('assertion', await signAssertion(credential));
  } else {
    const { clientId, clientSecret, sentAs } = credential;
    form.set('grant_type', 'client_credentials');
    if (sentAs === 'basic') {
      headers.authorization = basicAuthorization(clientId, clientSecret);
    } else {
      form.set('client_id', clientId);
      form.set('client_secret', clientSecret);
    }
  }
  return { url: new URL(credential.tokenUrl), method: 'POST', headers, body: form.toString() };
}

function signAssertion({ keyId, userId, audience, key }: SigningKey): Promise<string> {
  return new SignJWT({ iss: userId, sub: userId, aud: audience })
    .setProtectedHeader({ alg: 'RS256', kid: keyId })
    .setIssuedAt()
    .setExpirationTime('10m')
    .sign(key);
}
