import type { EdgeDetail } from '../edge.ts';
import type { Fact } from '../fact.ts';
import { fewOf, listOf, type Few } from './few.ts';
import type { Link, Place } from './places.ts';
import { ShardedMap } from './sharded-map.ts';
import { parseUuid, UuidLink, UuidLinks } from './uuid-links.ts';

/** The links that each entry states, by the entry's id. Only the store's writer reads this. */
export class EntryLinks {
  readonly #lone = new UuidLinks();
  readonly #others = new ShardedMap<Few<Link>>();

  get(id: string): readonly Link[] {
    const uuid = parseUuid(id);
    const lone = uuid && this.#lone.get(uuid);
    const others = listOf(this.#others.get(id));
    return lone ? [lone, ...others] : others;
  }

  update(id: string, removed: readonly Link[], added: readonly Link[]): void {
    for (const link of removed) if (link instanceof UuidLink) this.#lone.delete(link);
    for (const link of added) if (link instanceof UuidLink) this.#lone.add(link);
    if (removed.every(isLone) && added.every(isLone)) return;
    const gone = new Set(removed);
    const kept = listOf(this.#others.get(id)).filter((link) => !gone.has(link));
    this.#others.set(id, fewOf(kept.concat(added.filter((link) => !isLone(link)))));
  }

  *ids(): Generator<string> {
    yield* this.#others.keys();
    for (const { entryId } of this.#lone) if (!this.#others.get(entryId)) yield entryId;
  }
}

/** One of the links that a fact states, in the smallest form that can hold it. */
export function newLink(
  { id, node, links }: Fact,
  detail: EdgeDetail | undefined,
  from: Place,
  to: Place,
): Link {
  const uuid = !node && links.length === 1 ? parseUuid(id) : undefined;
  return uuid ? new UuidLink(uuid, detail, from, to) : { from, to, detail, entryId: id };
}

function isLone(link: Link): boolean {
  return link instanceof UuidLink;
}
