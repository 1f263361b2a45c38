import type { JWTHeaderParameters } from 'jose';
import { TENANT } from '../../support/providers/fake-entra.ts';

/** A token as one vendor writes it. The test issuer adds `iss`, `exp` and the signature. */
export interface VendorToken {
  header: Partial<JWTHeaderParameters>;
  claims: Record<string, unknown>;
}

/** The audience of the gateway. The client that asks for the tokens is `web`. */
export const API = 'authz-graph';

const jwt = (claims: VendorToken['claims']): VendorToken => ({ header: { typ: 'JWT' }, claims });

export const withClaims = ({ header, claims }: VendorToken, more: object): VendorToken => ({
  header,
  claims: { ...claims, ...more },
});

// The claim `typ` has the values in TokenUtil.java of keycloak/keycloak. UserAttributeMapper.java
// leaves out the claim of an attribute that the user lacks, so a local user has no `ldap_id`.
const keycloak = { sub: 'keycloak-id', azp: 'web', sid: 's', preferred_username: 'alice' };
export const KEYCLOAK = {
  access: jwt({ ...keycloak, typ: 'Bearer', aud: [API, 'account'], scope: 'openid profile' }),
  id: jwt({ ...keycloak, typ: 'ID', aud: ['web', API], nonce: 'n', at_hash: 'h' }),
};

// From access-token-claims-reference.md and optional-claims-reference.md in
// MicrosoftDocs/entra-docs: only a user's token has `scp`, `idtyp` is an optional claim, and the
// client is `appid` in version 1 and `azp` in version 2.
const entra = { tid: TENANT, oid: 'entra-id', sub: 'pairwise', aud: API, uti: 'u' };
const entraApp = { ...entra, oid: 'job', sub: 'job', azp: 'web', azpacr: '1', ver: '2.0' };
export const ENTRA = {
  v1: jwt({ ...entra, ver: '1.0', appid: 'web', scp: 'read', unique_name: 'alice@example.com' }),
  v2: jwt({ ...entra, ver: '2.0', azp: 'web', azpacr: '0', scp: 'read' }),
  id: jwt({ ...entra, ver: '2.0', preferred_username: 'alice@example.com' }),
  app: jwt({ ...entraApp, idtyp: 'app', roles: ['Reader'] }),
  appWithoutIdtyp: jwt({ ...entraApp, roles: ['Reader'] }),
};

// From internal/api/oidc/token.go in zitadel/zitadel: both kinds of token get the same audiences,
// and an access token has no scope. NewAccessTokenClaims in zitadel/oidc adds `client_id`.
const zitadel = { sub: '2846', aud: ['web', API], client_id: 'web' };
export const ZITADEL = {
  access: jwt({ ...zitadel, jti: 'j' }),
  id: jwt({ ...zitadel, azp: 'web', auth_time: 1, amr: ['pwd'], at_hash: 'h' }),
};

// From server/oauth2.go in dexidp/dex: newAccessToken makes an ID token, with `at_hash` and the
// nonce. There is no `typ` header. `azp` appears only if the client asked for another audience.
const dex = { sub: 'CgVhbGljZRIEbGRhcA', nonce: 'n', at_hash: 'h', preferred_username: 'alice' };
export const DEX = {
  forGateway: { header: { typ: undefined }, claims: { ...dex, aud: [API, 'web'], azp: 'web' } },
  forOwnClient: { header: { typ: undefined }, claims: { ...dex, aud: API } },
};

// From providers/oauth2/id_token.py in goauthentik/authentik: an access token is the ID token with
// `azp` and a random `uid`. The audience is the client, unless a scope mapping returns `aud`.
const authentik = { sub: 'hashed-id', aud: API, nonce: 'n', auth_time: 1 };
export const AUTHENTIK = {
  access: jwt({ ...authentik, azp: 'web', uid: 'random' }),
  forOwnClient: jwt({ ...authentik, azp: API, uid: 'random' }),
  id: jwt({ ...authentik, at_hash: 'h' }),
};
