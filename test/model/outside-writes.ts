import { DirectoryError, isDirectoryError } from '../../src/directory/directory-error.ts';
import type { Directory, Modification } from '../../src/directory/directory.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { directClient } from '../snapshot/site.ts';
import { record, unit } from '../support/small-directory.ts';
import type { Dialect } from './dialects.ts';
import { MARKER, ROLES, type Item, type Reference } from './oracle.ts';

export type OutsideWriter = ReturnType<typeof outsideWriter>;

/** The group that a user filter can require. No step renames or deletes it. */
export const STAFF = 'staff';

/** Writes as an administrator with `ldapmodify` would, without the gateway. */
export function outsideWriter(directory: Directory, dialect: Dialect) {
  const { base } = dialect;
  const client = directClient(directory);
  const [users, groups] = [`ou=Users,${base}`, `ou=Groups,${base}`];
  const roleDn = (role: string) => `ou=${role},ou=Roles,ou=Shop,ou=Systems,${base}`;
  const userDn = (name: string, folder = users) => `${dialect.userRdn}=${name},${folder}`;
  const groupDn = (name: string) => `cn=${name},${groups}`;
  const modify = (dn: string, ...changes: Modification[]) =>
    directory.write({ type: 'modify', dn: Dn.parse(dn), changes });
  const change = (type: Modification['type'], attribute: string, ...values: string[]) => ({
    type,
    attribute,
    values,
  });
  let folderName = 'East';
  let grantCount = 0;

  const writer = {
    userDn,
    groupDn,
    folder: () => `ou=${folderName},${users}`,
    addUser: (name: string, folder?: string) =>
      client.add(record(userDn(name, folder), dialect.userValues(name))),
    addGroup: (name: string, members: string[] = []) =>
      client.add(
        record(groupDn(name), {
          ...dialect.groupValues(name),
          member: [...dialect.noMembers, ...members],
        }),
      ),
    remove: (dn: string) => directory.write({ type: 'delete', dn: Dn.parse(dn) }),
    async rename({ dn, kind }: Item, name: string) {
      const renamed = dn.replace(/=[^,]+/, `=${name}`);
      await client.move(dn, renamed);
      // The gateway creates users with `cn=`, whichever RDN the dialect has.
      if (kind === 'user' && !dn.startsWith(`${dialect.usernameAttribute}=`))
        await client.set(renamed, dialect.usernameAttribute, name);
    },
    /** Moves a user into the folder, or out of it. */
    moveUser({ dn }: Item) {
      const { name, parent } = Dn.parse(dn);
      return client.move(dn, userDn(name, parent.name === 'users' ? writer.folder() : users));
    },
    async renameFolder() {
      const from = writer.folder();
      folderName = folderName === 'East' ? 'West' : 'East';
      await client.move(from, writer.folder());
    },
    join: (member: string, group: string) => modify(group, change('add', 'member', member)),
    grant: (member: string, role: string) =>
      client.add(
        record(`cn=grant${grantCount++},${roleDn(role)}`, { objectClass: 'groupOfNames', member }),
      ),
    /** Removes a member from a group, or deletes the entry of a grant. */
    revoke: ({ entryDn, member }: Reference) =>
      entryDn.includes(',ou=roles,')
        ? writer.remove(entryDn)
        : modify(entryDn, change('delete', 'member', member)),
    setActive: ({ dn }: Item, isActive: boolean) => modify(dn, dialect.setDisabled(!isActive)),
    setChief: ({ dn }: Item, isChief: boolean) =>
      client.set(dn, 'title', isChief ? 'chief' : 'clerk'),

    /** Adds the first entries through LDAP, so that the server's overlays see them. */
    async populate(usernames: string[], groupNames: string[]) {
      const shop = `ou=Shop,ou=Systems,${base}`;
      const units = [
        users,
        writer.folder(),
        groups,
        `ou=Systems,${base}`,
        shop,
        `ou=Roles,${shop}`,
      ];
      await client.add(
        [...units, ...[...ROLES, MARKER].map(roleDn)].map((dn) => unit(dn)).join(''),
      );
      const everyone = [MARKER, ...usernames];
      for (const name of everyone) await writer.addUser(name);
      await writer.addGroup(
        STAFF,
        everyone.map((name) => userDn(name)),
      );
      for (const [index, name] of groupNames.entries()) {
        await writer.addGroup(
          name,
          usernames.slice(index, index + 2).map((user) => userDn(user)),
        );
        await writer.grant(groupDn(name), ROLES[index % ROLES.length]!);
      }
      if (!dialect.hasDynamicGroups) return;
      const memberURL = `ldap:///${users}??sub?(title=chief)`;
      await client.add(record(groupDn('chiefs'), { objectClass: 'groupOfURLs', memberURL }));
    },
  };
  return writer;
}

/** A random write may name an entry that is gone, or add a value twice. The server refuses that. */
export async function ignoreRefusal(write: Promise<unknown>) {
  await write.catch((error: unknown) => {
    if (
      !(error instanceof DirectoryError) ||
      isDirectoryError(error, 'unreachable', 'timeout', 'denied')
    )
      throw error;
  });
}
