import { EmbeddedDirectory } from '../../../src/directory/embedded/embedded-directory.ts';
import { Dn } from '../../../src/ldap-syntax/dn.ts';
import { expose } from '../harness/child.ts';
import { measureMemory } from '../harness/heap.ts';
import { SUFFIX } from '../harness/layouts.ts';

export const embedded = expose({
  /** The memory after the file is loaded, and the number of entries that a search then finds. */
  async load(ldifFile: string) {
    const directory = await EmbeddedDirectory.fromFile(ldifFile);
    const { held } = await measureMemory();
    const filter = { type: 'present', attribute: 'objectClass' } as const;
    const everything = { base: Dn.parse(SUFFIX), scope: 'sub', filter, attributes: [] } as const;
    let entries = 0;
    for await (const page of directory.search(everything)) entries += page.length;
    return { held, entries };
  },
});
