import type { Fact } from '../fact.ts';
import { fewOf, listOf, type Few } from './few.ts';
import type { Link } from './places.ts';
import { ShardedMap } from './sharded-map.ts';
import { parseUuid, UuidLink, UuidLinks, type Uuid } from './uuid-links.ts';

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

  addLone(link: UuidLink): void {
    this.#lone.add(link);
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

/** The id of an entry that states one link and nothing else, if that id is a UUID. */
export function loneUuidOf({ id, node, links }: Fact): Uuid | undefined {
  return !node && links.length === 1 ? parseUuid(id) : undefined;
}

function isLone(link: Link): boolean {
  return link instanceof UuidLink;
}
