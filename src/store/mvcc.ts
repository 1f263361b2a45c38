/**
 * One version of the store, for multi-version concurrency control (MVCC).
 *
 * The store is changed in place. Before a change overwrites a value, it saves the old value in the
 * undo log of the previous version. A reader of an older version looks in the undo logs first. A
 * reader of the latest version has no extra cost.
 *
 * A version points only to the next version, so a version and its undo log can be garbage-collected
 * when no reader uses it or an older version.
 *
 * A simulated version shows a change that is not made. Its undo log has the changed values, and its
 * next version is the real one that it is based on. So it is read like any older version, and the
 * store itself stays as it is.
 */
export class Version {
  next: Version | undefined;
  readonly isSimulated: boolean;

  /** With `base`, the new version is a simulated one. */
  constructor(base?: Version) {
    this.next = base;
    this.isSimulated = base !== undefined;
  }
}

/** Keeps, for each version, the old values that the following change overwrote. */
export class UndoLog<K, V> {
  readonly #oldValuesByVersion = new WeakMap<Version, Map<K, V>>();

  /**
   * Saves the old value and returns true, if this is the key's first change since
   * `previousVersion`. Otherwise it returns false.
   */
  record(previousVersion: Version, key: K, value: V): boolean {
    const oldValues = this.valuesOf(previousVersion);
    if (oldValues.has(key)) return false;
    oldValues.set(key, value);
    return true;
  }

  /** The values in which the version differs from the next one. */
  valuesOf(version: Version): Map<K, V> {
    let values = this.#oldValuesByVersion.get(version);
    if (!values) this.#oldValuesByVersion.set(version, (values = new Map<K, V>()));
    return values;
  }

  /** Returns the value that the key had in `version`. `latest` is the key's current value. */
  valueAt(version: Version, key: K, latest: V): V {
    for (let current = version; current.next; current = current.next) {
      const oldValues = this.#oldValuesByVersion.get(current);
      if (oldValues?.has(key)) return oldValues.get(key) as V;
    }
    return latest;
  }
}

/** A map that can be read as it was in any version that a reader still uses. */
export class VersionedMap<V> {
  readonly latest: Map<string, V> = new Map();
  readonly #undoLog = new UndoLog<string, V | undefined>();

  get(key: string, version: Version): V | undefined {
    const latest = this.latest.get(key);
    return version.next ? this.#undoLog.valueAt(version, key, latest) : latest;
  }

  /** Returns the value that `set` would overwrite. */
  getForWrite(key: string, previousVersion: Version | undefined): V | undefined {
    return previousVersion?.isSimulated ? this.get(key, previousVersion) : this.latest.get(key);
  }

  /**
   * Sets a value, or deletes the key if the value is undefined. `previousVersion` is undefined if
   * no reader can be using an older version, and then no undo log is written. If it is a simulated
   * version, only that version gets the value.
   */
  set(key: string, value: V | undefined, previousVersion: Version | undefined): void {
    if (previousVersion?.isSimulated) {
      this.#undoLog.valuesOf(previousVersion).set(key, value);
      return;
    }
    if (previousVersion) this.#undoLog.record(previousVersion, key, this.latest.get(key));
    if (value === undefined) this.latest.delete(key);
    else this.latest.set(key, value);
  }
}
