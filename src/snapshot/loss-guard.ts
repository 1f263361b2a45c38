import { differenceOf, isSameFact, noFact, type Fact } from '../graph/fact.ts';
import { isForeignId } from '../graph/origin.ts';
import { forEachPaced } from '../graph/pace.ts';
import type { Publisher } from './publisher.ts';

/**
 * Holds back a reload that loses most of the graph. That is far more often a broken access rule or
 * an empty replica than a wish, and publishing it would revoke nearly everything.
 */
export class LossGuard {
  readonly #publisher: Publisher;
  #held: ReadonlyMap<string, Fact> | undefined;

  constructor(publisher: Publisher) {
    this.#publisher = publisher;
  }

  get isHolding(): boolean {
    return this.#held !== undefined;
  }

  /** The facts of a whole reload that may be published. */
  async admit(facts: readonly Fact[], isConfirmed: boolean): Promise<readonly Fact[]> {
    if (isConfirmed || !(await this.#losesMost(facts))) {
      this.#held = undefined;
      return facts;
    }
    // What has changed since the loss was first seen is a change of its own, and goes through.
    const held = (this.#held ??= new Map(facts.map((fact) => [fact.id, fact])));
    const news: Fact[] = [];
    await forEachPaced(facts, (fact) => {
      const earlier = held.get(fact.id);
      if (!earlier || !isSameFact(earlier, fact)) news.push(fact);
    });
    return (await this.#losesMost(news)) ? [] : news;
  }

  async #losesMost(facts: readonly Fact[]): Promise<boolean> {
    const { store } = this.#publisher;
    const weigh = ({ node }: Fact): number => (node && node.kind !== 'folder' ? 1 : 0);
    const lostAt = new Map<string, number>();
    let [lostNodes, lostLinks, mostAtOneAddress] = [0, 0, 0];
    await forEachPaced(facts, (fact) => {
      const known = store.factOf(fact.id);
      const { added, removed } = differenceOf(known, fact);
      lostNodes += weigh(known) - weigh(fact);
      lostLinks += removed.length - added.length;
      for (const { key } of removed.flatMap(({ from, to }) => [from, to])) {
        const count = (lostAt.get(key) ?? 0) + 1;
        lostAt.set(key, count);
        mostAtOneAddress = Math.max(mostAtOneAddress, count);
      }
    });
    // One deleted user or group may take any number of edges along, so the largest is not counted.
    const lost = lostNodes + lostLinks - mostAtOneAddress - 1;
    if (lostNodes < 2 && lost <= 0) return false;
    let [nodes, links] = [0, 0];
    await forEachPaced(store.ids(), (id) => {
      const known = isForeignId(id) ? noFact(id) : store.factOf(id);
      nodes += weigh(known);
      links += known.links.length;
    });
    return lostNodes === nodes || 2 * lost > nodes + links;
  }
}
