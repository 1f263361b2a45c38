import { isDeepStrictEqual } from 'node:util';
import type { Awaitable } from '../common/awaitable.ts';
import { attributeKey } from '../ldap-syntax/name.ts';
import { findCandidates } from './candidates.ts';
import { ATTRIBUTE_NAMES, buildEntry, rootDse, type ServedEntry } from './entries.ts';
import { compileFilter } from './matching.ts';
import { parseRequestDn, type TreeNaming } from './naming.ts';
import { LdapResultError, type ListenerResult } from './protocol.ts';
import type { SearchRequest } from './read-request.ts';
import type { EntryRef, ServedTree } from './served-tree.ts';
import { entryReply, type ReplyAttribute } from './write-reply.ts';

/** Sends replies to one client, with backpressure. */
export interface ReplyWriter {
  send(bytes: Buffer): void;
  /** True if the output buffer is full, or if this turn of the event loop has run too long. */
  readonly shouldPause: boolean;
  /** Waits until the client has read the output. Throws if the client has disconnected. */
  pause(): Promise<void>;
}

interface SearchDependencies {
  readonly naming: TreeNaming;
  readonly writer: ReplyWriter;
  readonly sizeLimit: number;
  /** Returns the tree as the caller may see it now. */
  readonly openTree: () => Awaitable<ServedTree>;
  readonly countTruncation: () => void;
}

/**
 * A search in progress. It keeps the ids of entries and not their values, so each entry is read
 * with the rights that the caller has at that moment.
 */
interface SearchCursor {
  readonly request: SearchRequest;
  readonly candidates: Iterator<EntryRef, undefined>;
  readonly isScan: boolean;
  next: EntryRef | undefined;
  sentCount: number;
  hasTruncatedMemberList: boolean;
}

const MAX_CURSORS = 8;
const MAX_SECONDS = 120;

/** Runs the searches of one connection, and keeps the cursors of its paged searches. */
export class SearchHandler {
  readonly #dependencies: SearchDependencies;
  readonly #cursors = new Map<string, SearchCursor>();
  #lastCookie = 0;

  constructor(dependencies: SearchDependencies) {
    this.#dependencies = dependencies;
  }

  clearCursors(): void {
    this.#cursors.clear();
  }

  /** Sends the matching entries. The result is success only if no match was left out. */
  async run(id: number, request: SearchRequest): Promise<ListenerResult> {
    const { writer, openTree, sizeLimit } = this.#dependencies;
    const { page, timeLimit } = request;
    if (request.base === '' && request.scope === 'base') return this.#sendRootDse(id, request);
    let tree = await openTree();
    const cursor = page?.cookie
      ? this.#resume(page.cookie, request)
      : await tree.read(() => createCursor(tree, request));
    if (page?.size === 0) return { name: 'success', cookie: '' };

    const deadline = Date.now() + 1000 * Math.min(timeLimit || Infinity, MAX_SECONDS);
    const matches = compileFilter(request.filter);
    const selection = parseSelection(request);
    let remaining = Math.min(page?.size ?? Infinity, sizeLimit);
    for (; cursor.next; cursor.next = cursor.candidates.next().value) {
      if (writer.shouldPause) {
        await writer.pause();
        if (Date.now() > deadline)
          throw new LdapResultError('timeLimitExceeded', 'The search took too long.');
        tree = await openTree();
      }
      const entry = buildEntry(tree, cursor.next);
      const isMatch = entry && tree.read(() => matches(entry));
      if (!entry || !(isMatch instanceof Promise ? await isMatch : isMatch)) continue;
      if (cursor.sentCount === (request.sizeLimit || Infinity) || (remaining === 0 && !page)) {
        const advice = remaining === 0 && !page ? ' Search in pages.' : '';
        throw new LdapResultError(
          'sizeLimitExceeded',
          `More than ${cursor.sentCount} entries match.${advice}`,
        );
      }
      if (remaining-- === 0) return { name: 'success', cookie: this.#suspend(cursor) };
      const { maxGroupMembers } = tree.posix;
      const selected = tree.read(() => selectAttributes(entry, selection, maxGroupMembers));
      writer.send(
        entryReply(id, entry.dn, selected instanceof Promise ? await selected : selected),
      );
      cursor.sentCount++;
      if (selection.includesMemberLists && entry.values('truncated', 1).length > 0) {
        cursor.hasTruncatedMemberList = true;
        this.#dependencies.countTruncation();
      }
    }
    if (tree.providerOutage && (cursor.isScan || cursor.sentCount === 0)) throw tree.providerOutage;
    const truncationNotice = cursor.hasTruncatedMemberList
      ? 'A member list was truncated; memberOf is complete.'
      : undefined;
    return {
      name: 'success',
      message: tree.providerOutage?.message ?? truncationNotice,
      cookie: page && '',
    };
  }

  /**
   * Sends the root DSE, the entry that describes the server. It needs no bind and no snapshot. Its
   * attributes also count as operational attributes, so `+` selects them.
   */
  #sendRootDse(id: number, request: SearchRequest): ListenerResult {
    const entry = rootDse(this.#dependencies.naming);
    const attributes = request.attributes.map((name) => (name === '+' ? '*' : name));
    if (compileFilter(request.filter)(entry)) {
      const selection = parseSelection({ ...request, attributes });
      this.#dependencies.writer.send(entryReply(id, '', selectAttributes(entry, selection, 0)));
    }
    return { name: 'success', cookie: request.page && '' };
  }

  #suspend(cursor: SearchCursor): string {
    const [oldest] = this.#cursors.keys();
    if (oldest !== undefined && this.#cursors.size === MAX_CURSORS) this.#cursors.delete(oldest);
    const cookie = String(++this.#lastCookie);
    this.#cursors.set(cookie, cursor);
    return cookie;
  }

  /** A cookie is valid only once, because a second use would silently skip a page. */
  #resume(cookie: string, request: SearchRequest): SearchCursor {
    const cursor = this.#cursors.get(cookie);
    this.#cursors.delete(cookie);
    const searchKey = ({ base, scope, filter }: SearchRequest): unknown => [base, scope, filter];
    if (cursor && isDeepStrictEqual(searchKey(cursor.request), searchKey(request))) return cursor;
    throw new LdapResultError(
      'unwillingToPerform',
      'The paging cookie is not valid for this search. Start the search again.',
    );
  }
}

/** Throws the same error for a hidden entry as for an entry that does not exist. */
export function findEntry(tree: ServedTree, dn: string): { ref: EntryRef; entry: ServedEntry } {
  const entryName = tree.naming.toEntryName(parseRequestDn(dn));
  const ref = entryName && tree.resolve(entryName);
  const entry = ref && buildEntry(tree, ref);
  if (entry) return { ref, entry };
  throw (
    (entryName && tree.providerOutage) ??
    new LdapResultError('noSuchObject', 'There is no such entry.')
  );
}

function createCursor(tree: ServedTree, request: SearchRequest): SearchCursor {
  const { lists, isScan } = findCandidates(tree, findEntry(tree, request.base).ref, request);
  const candidates = chain(lists);
  return {
    request,
    candidates,
    isScan,
    next: candidates.next().value,
    sentCount: 0,
    hasTruncatedMemberList: false,
  };
}

function* chain(lists: readonly Iterable<EntryRef>[]): Generator<EntryRef, undefined> {
  for (const list of lists) yield* list;
}

interface AttributeSelection {
  /** Undefined if the search requests all attributes. */
  readonly keys: ReadonlySet<string> | undefined;
  readonly typesOnly: boolean;
  readonly includesMemberLists: boolean;
}

function parseSelection({ attributes, typesOnly }: SearchRequest): AttributeSelection {
  const isAll = attributes.length === 0 || attributes.includes('*');
  const keys = isAll ? undefined : new Set(attributes.map(attributeKey));
  const includesMemberLists = !typesOnly && (!keys || keys.has('member') || keys.has('memberuid'));
  return { keys, typesOnly, includesMemberLists };
}

function selectAttributes(
  entry: ServedEntry,
  { keys, typesOnly }: AttributeSelection,
  maxMembers: number,
): ReplyAttribute[] {
  const attributes: ReplyAttribute[] = [];
  for (const key of entry.attributeKeys) {
    const values = !keys || keys.has(key) ? entry.values(key, maxMembers) : [];
    if (values.length > 0)
      attributes.push([ATTRIBUTE_NAMES.get(key) ?? key, typesOnly ? [] : values]);
  }
  return attributes;
}
