import { ageOf, currentMoment, momentAt } from '../common/clock.ts';
import type { Logger } from 'pino';
import { messageOf } from '../common/errors.ts';
import type { Provenance } from '../graph/provenance.ts';
import { providerNodeId } from '../model/origin.ts';
import type { Freshness } from '../model/sources.ts';
import type { ProviderCache } from '../providers/provider-cache.ts';
import type { ProviderGraph } from '../providers/provider-graph.ts';
import {
  hasGroupOverage,
  parseTokenClaims,
  type Claims,
  type ParsedClaims,
} from '../providers/token-claims.ts';
import type { Identity } from './identity.ts';
import { noActiveUserError } from './viewer.ts';

/**
 * Group overage is Microsoft Entra's term for a token that omits its groups because there are too
 * many.
 */
export interface GroupOverage {
  /** True if the token omitted its groups. This never means that the user has no groups. */
  readonly occurred: boolean;
  readonly resolved: boolean;
  readonly problem?: string;
}

/** The groups and roles that a caller's verified token states. */
export interface TokenEvidence {
  /** `id` is the group's node id. It is set only if the token's provider lists the group. */
  readonly groups: readonly { name: string; id: string | undefined; provenance: Provenance }[];
  readonly roles: readonly { system: string; name: string; provenance: Provenance }[];
  readonly overage: GroupOverage;
  readonly freshness: Freshness | undefined;
}

export const NO_TOKEN_EVIDENCE: TokenEvidence = {
  groups: [],
  roles: [],
  overage: { occurred: false, resolved: false },
  freshness: undefined,
};

interface GroupLookup {
  readonly freshness: Freshness;
  readonly ids: Promise<string[]>;
}

const TOKEN_SOURCE = 'token';
const GROUP_LOOKUP_TIMEOUT = 10_000;

/** Matches verified OIDC tokens to the providers that issued them, and reads their claims. */
export class TokenEvidenceReader {
  readonly #providers: ProviderGraph;
  readonly #log: Logger;
  // Identities are kept in a bounded cache of verified tokens. These maps are weak, so their
  // entries are freed when an identity leaves that cache.
  readonly #extendedIdentities = new WeakMap<Identity, Identity>();
  readonly #groupLookups = new WeakMap<Identity, GroupLookup>();

  constructor(providers: ProviderGraph, log: Logger) {
    this.#providers = providers;
    this.#log = log;
  }

  /** Returns the node id of the token's subject, if one of the providers issued the token. */
  findProviderUserId(claims: Claims): string | undefined {
    const issuedBy = this.#findIssuingProvider(claims);
    return issuedBy && providerNodeId(issuedBy.cache.options.name, 'user', issuedBy.parsed.subject);
  }

  /** Adds `providerUserId` to the identity. Throws if the provider lists that user as inactive. */
  withProviderUserId(identity: Identity): Identity {
    if (identity.kind !== 'user' || !identity.claims || this.#providers.caches.length === 0)
      return identity;
    let extended = this.#extendedIdentities.get(identity);
    if (!extended) {
      const providerUserId = this.findProviderUserId(identity.claims);
      this.#extendedIdentities.set(identity, (extended = { ...identity, providerUserId }));
    }
    const node =
      extended.kind === 'user' && this.#providers.facts.get(extended.providerUserId ?? '')?.node;
    if (node && node.kind === 'user' && node.deactivation) {
      throw noActiveUserError();
    }
    return extended;
  }

  async readEvidence(identity: Identity): Promise<TokenEvidence> {
    const { claims, expiresAt = Date.now() } = identity;
    if (!claims) return NO_TOKEN_EVIDENCE;
    const issuedAt = typeof claims.iat === 'number' ? claims.iat * 1000 : Date.now();
    const freshness = {
      source: TOKEN_SOURCE,
      retrievedAt: momentAt(issuedAt),
      maxAge: expiresAt - issuedAt,
    };
    const issuedBy = this.#findIssuingProvider(claims);
    if (!issuedBy) return evidenceWithoutProvider(claims, freshness);

    const { cache, parsed } = issuedBy;
    const source = cache.options.name;
    const userOrigin = this.#providers.facts.get(providerNodeId(source, 'user', parsed.subject))
      ?.node?.origin;
    const claimProvenance = (attribute: string, asOf: Freshness = freshness): Provenance => ({
      source,
      attribute,
      freshness: asOf,
      subjectType: userOrigin?.subjectType ?? parsed.subjectType,
      relation: userOrigin?.relation,
    });
    const toGroup = (
      name: string,
      id: string | undefined,
      provenance: Provenance,
    ): TokenEvidence['groups'][number] => ({
      name,
      id: id && providerNodeId(source, 'group', id),
      provenance,
    });
    const roles = parsed.roles.map(({ system, name, claim }) => ({
      system,
      name,
      provenance: claimProvenance(claim),
    }));
    if (!parsed.overage) {
      const groups = parsed.groups.map(({ value, claim }) =>
        toGroup(value, cache.lastListing?.groupIdsByClaim.get(value), claimProvenance(claim)),
      );
      return { groups, roles, overage: NO_TOKEN_EVIDENCE.overage, freshness };
    }
    const lookup = this.#lookUpGroups(identity, cache, parsed);
    try {
      const groups = (await lookup.ids).map((id) =>
        toGroup(id, id, claimProvenance('transitiveMemberOf', lookup.freshness)),
      );
      return { groups, roles, overage: { occurred: true, resolved: true }, freshness };
    } catch (error) {
      this.#groupLookups.delete(identity);
      this.#log.error(
        { provider: source },
        `A token's groups could not be looked up: ${messageOf(error)}`,
      );
      const problem = `The token omits its groups, and they could not be fetched from ${source}.`;
      return {
        groups: [],
        roles,
        overage: { occurred: true, resolved: false, problem },
        freshness,
      };
    }
  }

  /** Fetches the groups that a token omitted. The result is reused for the provider's `maxAge`. */
  #lookUpGroups(
    identity: Identity,
    { provider, options }: ProviderCache,
    parsed: ParsedClaims,
  ): GroupLookup {
    const cached = this.#groupLookups.get(identity);
    if (cached && ageOf(cached.freshness.retrievedAt) < options.maxAge) return cached;
    const lookup = {
      freshness: { source: options.name, retrievedAt: currentMoment(), maxAge: options.maxAge },
      ids: provider.fetchGroupIds(
        parsed.subject,
        AbortSignal.timeout(GROUP_LOOKUP_TIMEOUT),
        parsed.subjectType,
      ),
    };
    this.#groupLookups.set(identity, lookup);
    return lookup;
  }

  #findIssuingProvider(claims: Claims): { cache: ProviderCache; parsed: ParsedClaims } | undefined {
    for (const cache of this.#providers.caches) {
      const parsed = parseTokenClaims(cache.options, claims);
      if (parsed) return { cache, parsed };
    }
    return undefined;
  }
}

/**
 * Reads a token that no configured provider issued. Its groups cannot be matched to nodes, so they
 * are only names and give no roles.
 */
function evidenceWithoutProvider(claims: Claims, freshness: Freshness): TokenEvidence {
  const provenance = { source: TOKEN_SOURCE, attribute: 'groups', freshness };
  const names = [claims.groups].flat().filter((name) => typeof name === 'string');
  const problem =
    'The token omits its groups, and PROVIDERS has no Entra tenant with the same issuer.';
  return {
    groups: names.map((name) => ({ name, id: undefined, provenance })),
    roles: [],
    overage: hasGroupOverage(claims)
      ? { occurred: true, resolved: false, problem }
      : NO_TOKEN_EVIDENCE.overage,
    freshness,
  };
}
