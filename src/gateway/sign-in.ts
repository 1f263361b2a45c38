import type { Logger } from 'pino';
import { createSignIn, type SignIn, type SignInOptions } from '../auth/sign-in/create-sign-in.ts';
import type { TokenEvidenceReader } from '../auth/token-evidence.ts';
import { findByTrustedRef } from '../auth/viewer.ts';
import { andThen } from '../common/awaitable.ts';
import { LiveReader } from '../live/live-reader.ts';
import { byName, uniqueMatch } from '../model/node-ref.ts';
import { isActive } from '../model/nodes.ts';
import type { DataSources } from './data-sources.ts';

/**
 * Connects sign-in to the data sources. The directory verifies passwords, and a token from a
 * provider, such as Keycloak, is matched to that provider's user.
 */
export function createGatewaySignIn(
  options: SignInOptions,
  sources: DataSources,
  tokens: TokenEvidenceReader,
  log: Logger,
): SignIn {
  const signIn = createSignIn(options, {
    log,
    findProviderUserId: (claims) => tokens.findProviderUserId(claims),
    async findUser(username) {
      const graph = new LiveReader(sources.liveFacts('reads'));
      const user = uniqueMatch(
        await findByTrustedRef(graph, 'user', byName(username)),
        'user',
        byName(username),
      );
      return user && { id: user.id, dn: user.dn, active: isActive(user, graph.now) };
    },
    verifyPassword: (dn, password) => sources.reads.directory.verifyPassword(dn, password),
  });
  return {
    ...signIn,
    authenticate: (credentials) =>
      andThen(
        signIn.authenticate(credentials),
        (identity) => identity && tokens.withProviderUserId(identity),
      ),
    authenticateToken: (token) =>
      andThen(signIn.authenticateToken(token), (identity) => tokens.withProviderUserId(identity)),
  };
}
