import { isFault } from '../../directory/directory-error.ts';
import type { Directory, Search } from '../../directory/directory.ts';
import type { Entry } from '../../directory/entry.ts';
import { ofClass } from '../../directory/layout/filters.ts';
import type { ContextName } from '../../directory/layout/layout.ts';
import type { Dn } from '../../graph/dn.ts';
import { or, type Filter } from '../../graph/filter.ts';

/** That the directory has users, groups or systems which the settings miss or misread. */
export interface Misfit {
  readonly context: ContextName;
  readonly problem: string;
  /** What fits. An empty value means that the setting must go. */
  readonly settings: Readonly<Record<string, string>>;
}

/** Enough entries to tell how a branch is laid out. */
export const SAMPLE = 200;

/**
 * The first batches of a search, until there are `enough` entries. A search that the server cuts
 * off at its size limit may give none, though it has many.
 */
export async function sample(
  directory: Directory,
  search: Search,
  enough: number,
): Promise<{ entries: Entry[]; isCutOff: boolean }> {
  const entries: Entry[] = [];
  try {
    for await (const page of directory.search(search)) {
      for (const entry of page) entries.push(entry);
      if (entries.length >= enough) break;
    }
  } catch (error) {
    if (isFault(error, 'sizeLimit')) return { entries, isCutOff: true };
    if (!isFault(error, 'noSuchEntry', 'denied')) throw error;
  }
  return { entries, isCutOff: false };
}

export async function findsAny(directory: Directory, search: Search): Promise<boolean> {
  const { entries, isCutOff } = await sample(directory, search, 1);
  return isCutOff || entries.length > 0;
}

export function ofClasses(classes: readonly string[]): Filter {
  return or(classes.map(ofClass));
}

/** The deepest branch that holds all of these, and at most the base. */
export function commonBranch(dns: readonly Dn[], base: Dn): Dn {
  let branch = dns[0] ?? base;
  for (const dn of dns) while (!dn.isWithin(branch)) branch = branch.parent;
  return branch.isWithin(base) ? branch : base;
}
