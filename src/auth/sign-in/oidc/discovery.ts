import type { Logger } from 'pino';
import { z } from 'zod';
import { ProviderDocument } from './provider-document.ts';
import { askProvider, isSecureUrl } from './provider-request.ts';

type FindEndpoint = () => Promise<string>;

/** Reads one endpoint from the issuer's discovery document, which may well lack the other. */
export function discover(
  issuer: string,
  name: 'jwks_uri' | 'introspection_endpoint',
  log: Logger,
): FindEndpoint {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const namesIssuer = z.object({
    issuer: z.literal(issuer, {
      error: ({ input }) => `${JSON.stringify(input)} differs from AUTH_OIDC_ISSUER`,
    }),
  });
  const endpoint = z.string('missing').refine(isSecureUrl, 'must be https, except on loopback');
  const shape = namesIssuer.and(z.looseRecord(z.literal(name), endpoint));
  const document = new ProviderDocument(() => askProvider(url, shape, log));
  return async () => (await document.current()).value[name];
}
