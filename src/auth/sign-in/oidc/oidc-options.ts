import type { NodeRef } from '../../../model/node-ref.ts';

export interface IntrospectionClient {
  readonly clientId: string;
  readonly secret: string;
}

export interface OidcOptions {
  /** The issuer's URL, exactly as it appears in the `iss` claim. */
  readonly issuer: string;
  /** A token's `aud` claim must contain one of these values. */
  readonly audiences: readonly string[];
  /** Whether a JWT that looks like an ID token is accepted if its audience is not its own client. */
  readonly trustAudience: boolean;
  /** If set, only these clients' tokens are accepted, and an opaque token needs no audience. */
  readonly acceptedClients?: readonly string[];
  readonly algorithms: readonly string[];
  /** The claim that identifies the directory user. */
  readonly userClaim: string;
  /** Whether that claim contains the user's name, id or DN. */
  readonly userMatch: NodeRef['by'];
  /**
   * The OAuth client that asks the issuer about opaque tokens, which are tokens that are not JWTs.
   * If this client is absent, opaque tokens are refused.
   */
  readonly introspection?: IntrospectionClient;
  /** The playground's public client, and the scopes that it asks for. */
  readonly clientId?: string;
  readonly scopes: string;
}
