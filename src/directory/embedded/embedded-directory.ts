import { hash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { GatewayError } from '../../common/errors.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { withRdnValues } from '../apply-operation.ts';
import { DirectoryError } from '../directory-error.ts';
import type {
  Directory,
  DirectoryInfo,
  FeedEvent,
  Position,
  Search,
  WatchRequest,
  WriteOperation,
} from '../directory.ts';
import { entryId, ID_ATTRIBUTES, valuesOf, type Entry } from '../entry.ts';
import { readLdifFile } from '../ldif/read-ldif-file.ts';
import { computeEntryChanges } from './compute-entry-changes.ts';
import type { PackedEntry } from './entry-packer.ts';
import { createProjection, type EntryProjection } from './entry-projection.ts';
import { EntryTree } from './entry-tree.ts';
import { EqualityIndex, totalSize } from './equality-index.ts';
import { passwordMatches } from './password.ts';
import { withPersonClass } from './person-class.ts';
import { WriteLog, type EntryChange } from './write-log.ts';

interface EmbeddedOptions {
  readonly readOnly?: boolean;
}

const PAGE_SIZE = 1000;
/** For a scope with fewer entries than this, a scan is faster than an index look-up. */
const SMALL_SCOPE = 32;
const HEARTBEAT_MS = 1000;

/**
 * An in-memory directory that behaves like OpenLDAP. It usually holds an export, which is an LDIF
 * file. Changes to the directory are not saved.
 */
export class EmbeddedDirectory implements Directory {
  readonly #tree = new EntryTree();
  readonly #index = new EqualityIndex(() => this.#tree.all());
  readonly #writeLog = new WriteLog();
  readonly #readOnly: boolean;
  #isActiveDirectory = false;
  #closed = false;

  constructor(entries: Iterable<Entry>, { readOnly = false }: EmbeddedOptions = {}) {
    this.#readOnly = readOnly;
    for (const entry of entries) this.#load(entry);
  }

  /**
   * Loads an LDIF file. Throws BAD_USER_INPUT, with a one-line message, if the file is missing,
   * invalid, truncated or empty.
   */
  static async fromFile(
    path: string,
    options: EmbeddedOptions & { onProgress?(entries: number): void } = {},
  ): Promise<EmbeddedDirectory> {
    const directory = new EmbeddedDirectory([], options);
    for await (const entries of readLdifFile(path)) {
      for (const entry of entries) directory.#load(entry);
      options.onProgress?.(directory.#tree.size);
    }
    if (directory.#tree.size > 0) return directory;
    throw new GatewayError('BAD_USER_INPUT', `${path}: the file contains no entries.`);
  }

  async describe(): Promise<DirectoryInfo> {
    await this.#beginOperation();
    return {
      product: this.#isActiveDirectory ? 'active-directory' : 'embedded',
      namingContexts: this.#tree.roots(),
      feed: 'embedded',
      assertions: true,
    };
  }

  async *search(request: Search, signal?: AbortSignal): AsyncIterable<readonly Entry[]> {
    await this.#beginOperation();
    for await (const page of matchingPages(
      this.#tree.unpack(this.#candidates(request)),
      this.#projectionFor(request),
    )) {
      if (signal?.aborted) break;
      yield page;
    }
    if (signal?.aborted) throw new DirectoryError('timeout', 'the search was cancelled');
  }

  async write(operation: WriteOperation): Promise<void> {
    await this.#beginOperation();
    if (this.#readOnly) throw new DirectoryError('readOnly', 'an export is served read-only');
    const changes = computeEntryChanges(this.#tree, operation);
    for (const { before, after } of changes) {
      if (before) this.#index.remove(before);
      if (before && before.dn.key !== after?.dn.key) this.#tree.delete(before.dn);
      if (after) this.#index.add(after);
      if (after) this.#tree.set(after);
    }
    this.#writeLog.record(changes);
  }

  async verifyPassword(dn: Dn, password: string): Promise<boolean> {
    await this.#beginOperation();
    const entry = this.#tree.get(dn);
    if (!entry || password === '') return false;
    return valuesOf(entry, 'userPassword').some((stored) => passwordMatches(password, stored));
  }

  async position(): Promise<Position> {
    await this.#beginOperation();
    return this.#writeLog.positionAt(this.#writeLog.latest);
  }

  async *watch(request: WatchRequest, signal: AbortSignal): AsyncIterable<readonly FeedEvent[]> {
    await this.#beginOperation();
    const writeLog = this.#writeLog;
    const project = this.#projectionFor(request);
    const isAborted = (): boolean => signal.aborted;
    let lastSentWrite =
      request.cookie === undefined ? writeLog.latest : writeLog.writeNumberIn(request.cookie);

    if (request.cookie === undefined) {
      for await (const page of matchingPages(
        this.#tree.unpack(this.#candidates({ ...request, scope: 'sub' })),
        project,
      )) {
        if (isAborted()) return;
        yield page.map((entry) => ({ type: 'entry', entry }));
      }
      yield [{ type: 'prune' }];
    }
    while (!isAborted()) {
      this.#requireOpen();
      const events = writeLog
        .changesSince(lastSentWrite)
        .flatMap((change) => toFeedEvents(change, request.base, project));
      lastSentWrite = writeLog.latest;
      const [cookie, position] = [
        writeLog.cookieAt(lastSentWrite),
        writeLog.positionAt(lastSentWrite),
      ];
      yield [...events, { type: 'current', cookie, position }];
      if (lastSentWrite === writeLog.latest && !isAborted())
        await writeLog.waitForWrite(signal, HEARTBEAT_MS);
    }
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#writeLog.wakeWaiters();
    return Promise.resolve();
  }

  #load(exported: Entry): void {
    // An export of selected attributes may lack the RDN's attribute, which searches by name need.
    const entry = withPersonClass(withRdnValues(exported));
    const { dn, attributes } = entry;
    // Skip the entry with the empty DN (the root DSE), which describes the server that the export
    // came from.
    if (dn.key === '') return;
    if (this.#tree.get(dn)) throw new DirectoryError('entryExists', `${dn.text} appears twice`);
    this.#isActiveDirectory ||= isFromActiveDirectory(entry);
    const hasId = ID_ATTRIBUTES.some((key) => attributes.has(key));
    this.#tree.set(
      hasId ? entry : { dn, attributes: new Map(attributes).set('entryuuid', [uuidFromDn(dn)]) },
    );
  }

  /**
   * Returns the entries in the search's scope that may match its filter. The result is a copy, so
   * later writes do not affect it.
   */
  #candidates({ base, scope, filter }: Search): PackedEntry[] {
    if (!this.#tree.hasBranch(base)) {
      throw new DirectoryError('noSuchEntry', `${base.text} does not exist`);
    }
    const firstEntries = this.#tree.inScope(base, scope, SMALL_SCOPE);
    if (firstEntries.length < SMALL_SCOPE) return firstEntries;
    const buckets = this.#index.candidates(filter);
    const limit = buckets ? totalSize(buckets) : Infinity;
    const scanned = this.#tree.inScope(base, scope, limit);
    if (!buckets || scanned.length < limit) return scanned;
    return this.#tree.withKeys(new Set(buckets.flatMap((bucket) => [...bucket])), base, scope);
  }

  #projectionFor(request: WatchRequest): EntryProjection {
    return createProjection(request, this.#isActiveDirectory ? 'distinguishedname' : 'entrydn');
  }

  /** Makes every method answer asynchronously, as a real server does. */
  async #beginOperation(): Promise<void> {
    await Promise.resolve();
    this.#requireOpen();
  }

  #requireOpen(): void {
    if (this.#closed) throw new DirectoryError('unreachable', 'the embedded directory is closed');
  }
}

/** Yields the matching entries in pages, and lets the event loop run between pages. */
async function* matchingPages(
  entries: Iterable<Entry>,
  project: EntryProjection,
): AsyncGenerator<Entry[]> {
  let page: Entry[] = [];
  let scanned = 0;
  for (const entry of entries) {
    const match = project(entry);
    if (match) page.push(match);
    if (++scanned % PAGE_SIZE > 0) continue;
    if (page.length > 0) yield page;
    page = [];
    await setImmediate();
  }
  if (page.length > 0) yield page;
}

function toFeedEvents(
  { before, after }: EntryChange,
  base: Dn,
  project: EntryProjection,
): FeedEvent[] {
  const entry = after?.dn.isWithin(base) && project(after);
  if (entry) return [{ type: 'entry', entry }];
  const matchedBefore = before?.dn.isWithin(base) && project(before);
  return before && matchedBefore ? [{ type: 'deleted', ids: [entryId(before)] }] : [];
}

/** Other servers use `sAMAccountName` too, but not on entries of the class `user` or `group`. */
function isFromActiveDirectory({ attributes }: Entry): boolean {
  if (attributes.has('entryuuid') || attributes.has('nsuniqueid')) return false;
  if (attributes.has('objectguid') || attributes.has('objectcategory')) return true;
  const classes = attributes.has('samaccountname') ? attributes.get('objectclass') : undefined;
  return classes?.some((name) => /^(?:user|group)$/i.test(name)) ?? false;
}

/** Derives a version 8 UUID (RFC 9562) from the DN alone, so every process gets the same id. */
export function uuidFromDn(dn: Dn): string {
  const hex = hash('sha256', dn.key);
  const [version, variant] = [`8${hex.slice(13, 16)}`, `8${hex.slice(17, 20)}`];
  return [hex.slice(0, 8), hex.slice(8, 12), version, variant, hex.slice(20, 32)].join('-');
}
