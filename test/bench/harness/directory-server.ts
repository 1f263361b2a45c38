import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Attribute, Change, Client } from 'ldapts';
import { startSlapd } from '../../support/slapd.ts';
import { LAYOUTS } from './layouts.ts';
import { Oracle } from './oracle.ts';
import { referenceDirectory, type Recipe, type Style } from './reference-directory.ts';
import { edgeAttributes, edgeDn, referenceLdif } from './reference-ldif.ts';

const generated = new Map<string, ReturnType<typeof generate>>();

async function generate(recipe: Recipe, ldifFile: string) {
  const directory = referenceDirectory(recipe);
  let entries = 0;
  // A write for each record would be slow.
  function* chunks() {
    let chunk = '';
    for (const record of referenceLdif(directory)) {
      chunk += record;
      if (++entries % 5000 > 0) continue;
      yield chunk;
      chunk = '';
    }
    yield chunk;
  }
  await writeFile(ldifFile, chunks());
  return { directory, oracle: new Oracle(directory), entries, ldifFile };
}

/** Writes as a program other than the gateway would. `target` is the DN of a group or a role. */
function memberWriter(ldap: Client, style: Style) {
  const change = (operation: 'add' | 'delete', member: string) =>
    new Change({ operation, modification: new Attribute({ type: 'member', values: [member] }) });
  return {
    ldap,
    addMember: (target: string, member: string) =>
      style === 'edges'
        ? ldap.add(edgeDn(target, member), edgeAttributes(member))
        : ldap.modify(target, change('add', member)),
    removeMember: (target: string, member: string) =>
      style === 'edges'
        ? ldap.del(edgeDn(target, member))
        : ldap.modify(target, change('delete', member)),
  };
}

/** A new slapd with the recipe's directory. The LDIF is generated into `folder` once in a run. */
export async function startDirectoryServer(folder: string, recipe: Recipe) {
  const ldifFile = join(folder, `${Object.values(recipe).join('-')}.ldif`);
  if (!generated.has(ldifFile)) generated.set(ldifFile, generate(recipe, ldifFile));
  const data = await generated.get(ldifFile)!;
  console.error(`Loading ${data.directory.users} users in ${data.entries} entries into slapd`);
  const slapd = await startSlapd({ ldifFile });
  const layout = LAYOUTS[recipe.style];
  const clients: Client[] = [];
  let stopped: Promise<void> | undefined;

  async function stop() {
    await Promise.allSettled(clients.map((client) => client.unbind()));
    await slapd.stop();
  }

  return {
    ...data,
    layout,
    slapd,
    settings: { ...slapd.settings, ...layout.settings },

    /** A bound LDAP connection that is not the gateway's. */
    async connect() {
      const client = new Client({ url: slapd.url, timeout: 60_000 });
      clients.push(client);
      await client.bind(slapd.bindDn, slapd.password);
      return memberWriter(client, recipe.style);
    },

    [Symbol.asyncDispose]: () => (stopped ??= stop()),
  };
}
