import { SignJWT } from 'jose';
import type { Logger } from 'pino';
import { z } from 'zod';
import type { ClientSecret, Credential, Limits, SigningKey } from '../provider-options.ts';
import { basicAuthorization } from './basic-authorization.ts';
import { Endpoint } from './endpoint.ts';
import type { HttpRequest } from './exchange.ts';
import { Slots } from './slots.ts';

/** The gateway's own token for a provider's API. */
export interface AccessTokens {
  /** A token that is not about to expire, and is not `rejected` if another can be had. */
  get(signal: AbortSignal, rejected?: string): Promise<string>;
}

const grant = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.coerce.number().nonnegative().default(60),
});

export function accessTokens(credential: Credential, limits: Limits, log: Logger): AccessTokens {
  if (credential.kind === 'token') return { get: () => Promise.resolve(credential.token) };

  const endpoint = new Endpoint(credential.tokenUrl, limits, log);
  const oneAtATime = new Slots(1);
  let held: { token: string; renewAt: number } | undefined;

  return {
    get(signal, rejected) {
      const usable = (): string | undefined =>
        held && held.token !== rejected && Date.now() < held.renewAt ? held.token : undefined;

      const renew = async (): Promise<string> => {
        const askedAt = Date.now();
        const reply = await endpoint.read(await tokenRequest(credential), grant, signal);
        held = { token: reply.access_token, renewAt: askedAt + reply.expires_in * 1000 * 0.8 };
        return held.token;
      };

      return Promise.resolve(usable() ?? oneAtATime.run(signal, async () => usable() ?? renew()));
    },
  };
}

async function tokenRequest(credential: ClientSecret | SigningKey): Promise<HttpRequest> {
  const form = new URLSearchParams(credential.scope ? { scope: credential.scope } : {});
  const headers: Record<string, string> = {
    accept: 'application/json',
    'content-type': 'application/x-www-form-urlencoded',
  };
  if (credential.kind === 'key') {
    form.set('grant_type', 'urn:ietf:params:oauth:grant-type:jwt-bearer');
    form.set('assertion', await assertion(credential));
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

function assertion({ keyId, userId, audience, key }: SigningKey): Promise<string> {
  return new SignJWT({ iss: userId, sub: userId, aud: audience })
    .setProtectedHeader({ alg: 'RS256', kid: keyId })
    .setIssuedAt()
    .setExpirationTime('10m')
    .sign(key);
}
