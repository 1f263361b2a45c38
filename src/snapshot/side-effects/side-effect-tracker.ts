import type { FeedEvent, Search } from '../../directory/directory.ts';
import { entryId, valuesOf, type Entry } from '../../directory/entry.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { ANY_ENTRY } from '../../ldap-syntax/filter.ts';
import type { SnapshotDraft } from '../snapshot-draft.ts';
import { readSideEffects } from './read-side-effects.ts';
import { mayChangeLater, type Suspects } from './suspects.ts';

/**
 * The pauses, in milliseconds, after which the suspects of a change are read again. The refint
 * overlay works in a background task, and nothing tells a client when that task has finished.
 */
const REREAD_PAUSES = [100, 400, 2_000, 10_000];

/** With these classes, the dynlist and autogroup overlays can fill a member list from a URL. */
const URL_CLASSES = /^(labeledURIObject|groupOfURLs)$/i;

interface Tracked {
  readonly suspects: Suspects;
  /** How many times the suspects have been read on schedule. */
  reads: number;
  /** When the next read is due, by the monotonic clock. */
  dueAt: number;
}

/**
 * Adds to OpenLDAP's change feed what its overlays change or compute without telling the feed (see
 * `Suspects`). The suspects are read before their cause is published, and a few times afterwards.
 */
export class SideEffectTracker {
  readonly #source: GraphDirectory;
  readonly #signal: AbortSignal;
  /** The groups whose member lists the server may compute from other entries. */
  readonly #computedListIds = new Set<string>();
  #tracked: Tracked[] = [];
  /** When the latest call of `readInto` began. */
  #readAt = 0;

  constructor(source: GraphDirectory, signal: AbortSignal) {
    this.#source = source;
    this.#signal = signal;
  }

  /**
   * The search that the feed must follow. A feed evaluates its filter without the attributes that
   * dynlist computes, and would then never report a change to a user. So `replaceComputedEntries`
   * applies such a filter instead.
   */
  get feedSearch(): Search {
    const { searches, layout, entryDependencies } = this.#source;
    const search = searches.subtree(layout.base);
    return entryDependencies.usesMemberOf ? { ...search, filter: ANY_ENTRY } : search;
  }

  /** When `readInto` must be called next, by the monotonic clock. */
  get nextReadAt(): number {
    return this.#tracked.reduce((soonest, { dueAt }) => Math.min(soonest, dueAt), Infinity);
  }

  /**
   * A feed sends entries without their computed attributes, so this replaces the affected entries by
   * the results of a search. Returns undefined if no entry is affected.
   */
  async replaceComputedEntries(events: readonly FeedEvent[]): Promise<FeedEvent[] | undefined> {
    const ids = new Set<string>();
    for (const event of events) {
      if (event.type === 'deleted') for (const id of event.ids) this.#computedListIds.delete(id);
      if (event.type === 'entry' && this.#mayBeComputed(event.entry)) ids.add(entryId(event.entry));
    }
    if (ids.size === 0) return undefined;
    const found = await this.#source.entries(this.#source.searches.byId([...ids]), this.#signal);
    const entries = new Map(found.map((entry) => [entryId(entry), entry]));
    return events.map((event) => {
      const id = event.type === 'entry' ? entryId(event.entry) : '';
      if (!ids.has(id)) return event;
      const entry = entries.get(id);
      return entry ? { type: 'entry', entry } : { type: 'deleted', ids: [id] };
    });
  }

  /** Reads the suspects that are new or due. Returns true if that has changed the draft. */
  async readInto(draft: SnapshotDraft): Promise<boolean> {
    const now = (this.#readAt = performance.now());
    // Recent suspects are read with every change. The server may report a change before its side
    // effects are complete, and a later change must not be published without them.
    const due = this.#tracked.filter(({ reads, dueAt }) => reads <= 1 || dueAt <= now);
    const { suspects, hasChangedDraft } = await readSideEffects(this.#source, draft, {
      earlier: due.map((tracked) => tracked.suspects),
      alwaysSuspectIds: this.#computedListIds,
      signal: this.#signal,
    });
    this.#tracked.push(...suspects.map((found) => ({ suspects: found, reads: 0, dueAt: now })));
    return hasChangedDraft;
  }

  /** Schedules the next reads. Returns true if some side effects can only be found by a full read. */
  onPublished(): boolean {
    const done = this.#tracked.filter(({ dueAt }) => dueAt <= this.#readAt);
    for (const tracked of done) {
      const pause = mayChangeLater(tracked.suspects) ? REREAD_PAUSES[tracked.reads++] : undefined;
      tracked.dueAt = performance.now() + (pause ?? Infinity);
    }
    this.#tracked = this.#tracked.filter(({ dueAt }) => dueAt < Infinity);
    return done.some(({ suspects }) => suspects.needsFullRead);
  }

  #mayBeComputed(entry: Entry): boolean {
    const { reader, entryDependencies, layout } = this.#source;
    const hasList = (): boolean => reader.memberListsOf(entry).length > 0;
    if (valuesOf(entry, 'objectClass').some((name) => URL_CLASSES.test(name)) && hasList()) {
      this.#computedListIds.add(entryId(entry));
      return true;
    }
    return (
      entryDependencies.usesMemberOf && (layout.userGroupsAttribute !== undefined || !hasList())
    );
  }
}
