import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { GatewayError } from '../common/errors.ts';
import { SerialQueue } from '../common/serial-queue.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import type { Address } from '../model/address.ts';
import { emptyFact, isSameFact, type Fact } from '../model/fact.ts';
import type { Freshness, Outage } from '../model/sources.ts';
import { GraphStore } from '../store/graph-store.ts';
import { StoreReader } from '../store/store-reader.ts';
import type { ProviderDnLayout } from './listing-facts.ts';
import { placeholderFacts } from './placeholder-facts.ts';
import { ProviderCache, type CachedListing } from './provider-cache.ts';
import type { ProviderOptions } from './provider-options.ts';

interface ProviderGraphDependencies {
  readonly dnLayout: ProviderDnLayout;
  readonly log: Logger;
  /** Receives the facts that changed, and resolves when the snapshot contains them. */
  readonly publish: (facts: readonly Fact[]) => Promise<void>;
}

const NO_OUTAGES: readonly Outage[] = [];
/** The delay before a failed provider is read again, unless its refresh interval is shorter. */
const RETRY_DELAY = 30_000;
/** How long start-up waits for a provider that neither responds nor fails. */
const STARTUP_TIMEOUT = 60_000;

/**
 * The part of the graph that comes from providers. Each provider is refreshed independently. One
 * complete read of a provider is a listing. It is converted to facts, each of which states one node
 * and its relationships. The snapshot and the live reader both get the providers' facts from here.
 */
export class ProviderGraph {
  readonly caches: readonly ProviderCache[];
  readonly #dependencies: ProviderGraphDependencies;
  readonly #store = new GraphStore();
  readonly #facts = new Map<string, Fact>();
  readonly #serial = new SerialQueue();
  readonly #stopping = new AbortController();
  readonly #refreshing = new Map<ProviderCache, Promise<boolean>>();
  #placeholders: readonly Fact[] = [];
  #started: Promise<void> | undefined;
  #isReady: boolean;

  constructor(options: readonly ProviderOptions[], dependencies: ProviderGraphDependencies) {
    this.caches = options.map(
      (providerOptions) =>
        new ProviderCache(providerOptions, dependencies.dnLayout, dependencies.log),
    );
    this.#dependencies = dependencies;
    this.#isReady = options.length === 0;
    setMaxListeners(0, this.#stopping.signal);
  }

  /** A reader that contains only the providers' facts. */
  get reader(): StoreReader {
    return new StoreReader(this.#store.state, Date.now());
  }

  get facts(): ReadonlyMap<string, Fact> {
    return this.#facts;
  }

  get freshness(): Freshness[] {
    return this.caches.map((cache) => cache.freshness);
  }

  get outages(): readonly Outage[] {
    return this.caches.length === 0
      ? NO_OUTAGES
      : this.caches.flatMap((cache) => cache.outage ?? []);
  }

  get isReady(): boolean {
    return this.#isReady;
  }

  /** Whether any provider is configured to link its accounts to directory users. */
  get linksAccounts(): boolean {
    return this.caches.some(({ options }) => options.link !== undefined);
  }

  /**
   * Whether any provider's user has this address (a DN or an attribute value) in its link
   * attribute. Throws if a provider that links accounts has an outage, because the answer is then
   * unknown.
   */
  hasLinkCandidate({ key }: Address): boolean {
    const outage = this.outages.find(({ canLinkAccounts }) => canLinkAccounts);
    if (outage) throw outage.error;
    return this.caches.some(({ lastListing: listing }) => listing?.linkCandidateKeys.has(key));
  }

  /**
   * Starts the periodic refreshes, and waits until each provider has been tried once. A provider
   * that is down does not make this fail, but is reported in `outages`.
   */
  ready(): Promise<void> {
    const startupTimeout = (): Promise<unknown> =>
      sleep(STARTUP_TIMEOUT, undefined, { signal: this.#stopping.signal, ref: false }).catch(
        () => undefined,
      );
    return (this.#started ??= (async () => {
      await this.#serial.run(() => this.#replaceFacts([], []));
      await Promise.race([
        Promise.all(this.caches.map((cache) => this.#refreshPeriodically(cache))),
        startupTimeout(),
      ]);
      this.#isReady = true;
    })());
  }

  /** Reads every provider again, and accepts each listing even if it has lost most of its content. */
  async refresh(): Promise<void> {
    const results = await Promise.all(
      this.caches.map(async (cache) => {
        await this.#refreshing.get(cache);
        return this.#refresh(cache, true);
      }),
    );
    const failed = this.caches
      .filter((_, index) => !results[index])
      .map(({ options }) => options.name);
    if (failed.length === 0) return;
    throw new GatewayError(
      'DIRECTORY_UNAVAILABLE',
      `Everything was refreshed except these providers: ${failed.join(', ')}.`,
    );
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all(this.#refreshing.values());
  }

  /** Refreshes the provider once, and schedules the next refresh. */
  async #refreshPeriodically(cache: ProviderCache): Promise<void> {
    const { signal } = this.#stopping;
    const { refreshInterval } = cache.options;
    const delay = (await this.#refresh(cache, false))
      ? refreshInterval
      : Math.min(refreshInterval, RETRY_DELAY);
    sleep(delay, undefined, { signal, ref: false }).then(
      () => void this.#refreshPeriodically(cache),
      () => undefined,
    );
  }

  #refresh(cache: ProviderCache, isForced: boolean): Promise<boolean> {
    const read = async (): Promise<boolean> => {
      const listing = await cache.read(this.#stopping.signal, isForced);
      if (listing) await this.#serial.run(() => this.#publishListing(cache, listing));
      return listing !== undefined;
    };
    const running =
      this.#refreshing.get(cache) ?? read().finally(() => this.#refreshing.delete(cache));
    this.#refreshing.set(cache, running);
    return running;
  }

  /**
   * Publishes a new listing. The provider counts as fresh only after the snapshot and the live
   * reader both have its facts.
   */
  async #publishListing(cache: ProviderCache, listing: CachedListing): Promise<void> {
    await this.#replaceFacts(
      cache.lastListing?.facts ?? [],
      listing.facts,
      new Map([[cache, listing]]),
    );
    // Reuse the stored object of each unchanged fact, so that it is not kept in memory twice.
    cache.lastListing = {
      ...listing,
      facts: listing.facts.map((fact) => this.#facts.get(fact.id) ?? fact),
    };
  }

  async #replaceFacts(
    oldFacts: readonly Fact[],
    newFacts: readonly Fact[],
    pendingListings?: ReadonlyMap<ProviderCache, CachedListing>,
  ): Promise<void> {
    const placeholders = placeholderFacts(
      this.caches.map((cache) => ({
        name: cache.options.name,
        systems: cache.options.systems.values(),
        roles: (pendingListings?.get(cache) ?? cache.lastListing)?.roles ?? [],
      })),
      this.#dependencies.dnLayout,
    );
    const removedIds = new Set([...oldFacts, ...this.#placeholders].map(({ id }) => id));
    const changed: Fact[] = [];
    await forEachYielding([...newFacts, ...placeholders], (fact) => {
      removedIds.delete(fact.id);
      if (!isSameFact(this.#facts.get(fact.id) ?? emptyFact(fact.id), fact)) changed.push(fact);
    });
    const facts = [...changed, ...[...removedIds].map(emptyFact)];
    this.#placeholders = placeholders;
    if (facts.length === 0) return;

    this.#store.begin();
    await forEachYielding(facts, (fact) => this.#store.put(fact));
    this.#store.commit();
    for (const fact of changed) this.#facts.set(fact.id, fact);
    for (const id of removedIds) this.#facts.delete(id);
    await this.#dependencies.publish(facts);
  }
}
