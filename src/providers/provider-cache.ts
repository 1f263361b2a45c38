import type { Logger } from 'pino';
import { ageOf, currentMoment, NEVER, type Moment } from '../common/clock.ts';
import { GatewayError, messageOf } from '../common/errors.ts';
import { foldName } from '../ldap-syntax/name.ts';
import type { Fact } from '../model/fact.ts';
import { providerBranch } from '../model/origin.ts';
import type { Freshness, Outage } from '../model/sources.ts';
import { computeAccountLinks, type AccountLinks } from './account-links.ts';
import { createProvider } from './create-provider.ts';
import { listingToFacts, type ProviderDnLayout } from './listing-facts.ts';
import {
  countListing,
  describeSuddenGroupLoss,
  describeSuddenLoss,
  type ListingCounts,
} from './listing-loss.ts';
import { ProviderError } from './provider-error.ts';
import type { ProviderOptions } from './provider-options.ts';
import type { Provider, ProviderRole } from './provider.ts';

/**
 * The data that is kept from a provider's last listing. A listing is one complete read of its
 * users, groups and roles.
 */
export interface CachedListing {
  readonly retrievedAt: Moment;
  readonly facts: readonly Fact[];
  readonly userCount: number;
  readonly counts: ListingCounts;
  readonly roles: readonly Pick<ProviderRole, 'system' | 'name'>[];
  /** Maps the value in a token's group claim to the provider's group id. */
  readonly groupIdsByClaim: ReadonlyMap<string, string>;
  readonly linkCandidateKeys: AccountLinks['candidateKeys'];
}

/** Reads one provider, and keeps its last successful listing. */
export class ProviderCache {
  readonly options: ProviderOptions;
  /** A lookup fails if it has lost most of the groups that the user has in the last listing. */
  readonly provider: Pick<Provider, 'fetchGroupIds'> = {
    fetchGroupIds: async (userId, signal, subjectType) => {
      const ids = await this.#unguarded.fetchGroupIds(userId, signal, subjectType);
      const previous = this.lastListing?.counts;
      const loss = previous && describeSuddenGroupLoss(previous, userId, ids.length);
      if (loss) throw new ProviderError('incomplete', `the provider lists ${loss}`);
      return ids;
    },
  };
  /** ProviderGraph sets this after it has published the listing's facts. */
  lastListing: CachedListing | undefined;
  /** Whether the latest listing was refused, because it had lost most of its content. */
  isListingBlocked = false;
  readonly #unguarded: Provider;
  readonly #dnLayout: ProviderDnLayout;
  readonly #log: Logger;
  #loggedWarnings: ReadonlySet<string> = new Set();

  constructor(options: ProviderOptions, dnLayout: ProviderDnLayout, log: Logger) {
    this.options = options;
    this.#unguarded = createProvider(options, log);
    this.#dnLayout = dnLayout;
    this.#log = log.child({ provider: options.name });
  }

  get freshness(): Freshness {
    const { name, maxAge } = this.options;
    return { source: name, retrievedAt: this.lastListing?.retrievedAt ?? NEVER, maxAge };
  }

  get outage(): Outage | undefined {
    const { name, maxStale, systems, link } = this.options;
    if (this.lastListing && ageOf(this.lastListing.retrievedAt) <= maxStale) return undefined;
    return {
      source: name,
      error: this.lastListing
        ? new GatewayError(
            'STALE_DATA',
            `The answer needs the provider ${name}, whose data is older than its maxStale.`,
          )
        : new GatewayError(
            'DIRECTORY_UNAVAILABLE',
            `The answer needs the provider ${name}, which has not been read yet.`,
          ),
      systems: new Set([...systems.values()].map(foldName)),
      canLinkAccounts: link !== undefined,
      branches: (['user', 'group'] as const).map((kind) =>
        providerBranch(this.#dnLayout.base, name, kind),
      ),
    };
  }

  /**
   * Reads a new listing. If the read fails, it logs the error and returns undefined. A listing that
   * has lost most of its content counts as a failure, unless `isForced` is true.
   */
  async read(signal: AbortSignal, isForced: boolean): Promise<CachedListing | undefined> {
    const retrievedAt = currentMoment();
    try {
      const listing = await this.#unguarded.list(signal);
      this.#logNewWarnings(listing.warnings ?? []);
      const counts = await countListing(listing);
      this.#checkForSuddenLoss(counts, isForced);
      const links = await computeAccountLinks(listing.users, this.options.link);
      const facts = await listingToFacts(this.options.name, listing, links, this.#dnLayout);
      this.#warnOfLinkProblems(facts);
      const claimEntries = listing.groups.flatMap(({ id, claimValue }) =>
        claimValue ? [[claimValue, id] as const] : [],
      );
      const roles = listing.roles.map(({ system, name }) => ({ system, name }));
      return {
        retrievedAt,
        facts,
        userCount: listing.users.length,
        counts,
        roles,
        groupIdsByClaim: new Map(claimEntries),
        linkCandidateKeys: links.candidateKeys,
      };
    } catch (error) {
      if (!signal.aborted)
        this.#log.error(`The provider could not be refreshed: ${messageOf(error)}`);
      return undefined;
    }
  }

  #checkForSuddenLoss(counts: ListingCounts, isForced: boolean): void {
    const loss = this.lastListing && describeSuddenLoss(this.lastListing.counts, counts);
    this.isListingBlocked = Boolean(loss) && !isForced;
    if (!loss) return;
    if (!isForced) {
      const problem = `it lists ${loss}. If that is right, call refreshSnapshot`;
      throw new ProviderError('incomplete', problem);
    }
    this.#log.warn(`Accepted a listing with ${loss}, because refreshSnapshot was called.`);
  }

  /** Logs each warning that the previous listing did not have. */
  #logNewWarnings(warnings: readonly string[]): void {
    const current = new Set(warnings);
    for (const warning of current) if (!this.#loggedWarnings.has(warning)) this.#log.warn(warning);
    this.#loggedWarnings = current;
  }

  #warnOfLinkProblems(facts: readonly Fact[]): void {
    const count = facts.filter(({ node }) => node?.origin?.linkProblem).length;
    if (count > 0)
      this.#log.warn(
        { count },
        'Some users are not linked, because their link values are ambiguous. See the findings.',
      );
  }
}
