import { entryId } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Dn } from '../graph/dn.ts';
import type { Fact } from '../graph/fact.ts';
import { forEachPaced } from '../graph/pace.ts';

/**
 * A feed tells of a moved subtree's root and of nothing below it. This remembers where the feed
 * last put each entry that could be such a root, and so knows which subtrees to read again.
 */
export class Moves {
  readonly #source: GraphDirectory;
  readonly #places = new Map<string, Dn>();
  readonly #moved = new Set<string>();
  #vacated: Dn[] = [];

  constructor(source: GraphDirectory) {
    this.#source = source;
  }

  /** While `isLoading`, every entry is on its way anyhow. */
  notice({ id, node }: Fact, isLoading: boolean): void {
    if (!node || node.kind === 'user') return;
    if (!isLoading && !this.#places.get(id)?.equals(node.dn)) this.#moved.add(id);
    this.#places.set(id, node.dn);
  }

  noticeDeleted(id: string): void {
    const dn = this.#places.get(id);
    if (dn) this.#vacated.push(dn);
    this.#places.delete(id);
  }

  /** The DNs deleted since the last call. To the feed, a move out of its base is a deletion. */
  takeVacated(): Dn[] {
    const vacated = this.#vacated;
    this.#vacated = [];
    return vacated;
  }

  /** Offers all that lies under the entries that have moved, or are new, since the last call. */
  async readMoved(offer: (fact: Fact) => void, signal: AbortSignal): Promise<void> {
    if (this.#moved.size === 0) return;
    const { searches, reader } = this.#source;
    // By id first: a root may have moved again since the feed spoke of it.
    const found = await this.#source.entries(searches.byId([...this.#moved]), signal);
    const roots = found.filter((entry) => this.#moved.has(entryId(entry)));
    const subtrees = roots.map(({ dn }) => searches.subtree(dn));
    await forEachPaced(await this.#source.entries(subtrees, signal), (entry) =>
      offer(reader.read(entry)),
    );
    this.#moved.clear();
  }
}
