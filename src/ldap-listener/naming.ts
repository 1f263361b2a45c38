import { escapeValue } from '../ldap-syntax/dn-syntax.ts';
import { Dn } from '../ldap-syntax/dn.ts';
import { attributeKey, foldName } from '../ldap-syntax/name.ts';
import type { Role } from '../model/nodes.ts';
import type { ListenerOptions } from './options.ts';
import { LdapResultError } from './protocol.ts';

export const BRANCHES = ['users', 'groups', 'roles'] as const;

type Branch = (typeof BRANCHES)[number];

/** What a DN in the listener's tree refers to. The entry that it names may not exist. */
export type EntryName =
  | { readonly kind: 'container'; readonly id: 'base' | Branch }
  | { readonly kind: 'user' | 'group' | 'system' | 'service'; readonly name: string }
  | { readonly kind: 'role'; readonly system: string; readonly name: string };

/**
 * Builds and interprets the DNs that the listener shows to its clients, such as
 * `uid=alice,ou=users,<base>`. They do not depend on where the directory stores the entries.
 */
export class TreeNaming {
  readonly base: Dn;
  readonly #branches: Readonly<Record<Branch | 'services', Dn>>;
  readonly #containers: ReadonlyMap<string, EntryName>;
  readonly #roleDns = new WeakMap<Role, string>();
  readonly #qualifiesRoles: boolean;

  constructor(base: Dn, roleNames: ListenerOptions['roleNames']) {
    const branchNamed = (name: string): Dn => base.child('ou', name);
    this.base = base;
    this.#qualifiesRoles = roleNames === 'qualified';
    this.#branches = {
      users: branchNamed('users'),
      groups: branchNamed('groups'),
      roles: branchNamed('roles'),
      services: branchNamed('services'),
    };
    this.#containers = new Map([
      [base.key, { kind: 'container', id: 'base' }],
      ...BRANCHES.map((id): [string, EntryName] => [
        branchNamed(id).key,
        { kind: 'container', id },
      ]),
    ]);
  }

  branchDn(branch: Branch): string {
    return this.#branches[branch].text;
  }

  /** A POSIX name contains no character that needs escaping in a DN. */
  accountDn(kind: 'user' | 'group', name: string): string {
    const { users, groups } = this.#branches;
    return kind === 'user' ? `uid=${name},${users.text}` : `cn=${name},${groups.text}`;
  }

  systemDn(name: string): string {
    return `ou=${escapeValue(name)},${this.#branches.roles.text}`;
  }

  /** A qualified name never equals the name of a group, because a POSIX name contains no colon. */
  roleCn({ systemName, name }: Role): string {
    return this.#qualifiesRoles ? `${withoutColons(systemName)}:${name}` : name;
  }

  /** The reverse of `roleCn`. Returns undefined if no role of the system can have this `cn`. */
  roleNameFromCn(system: string, cn: string): string | undefined {
    if (!this.#qualifiesRoles) return cn;
    const [, prefix, name] = /^([^:]+):(.+)$/s.exec(cn) ?? [];
    return prefix && foldName(prefix) === foldName(withoutColons(system)) ? name : undefined;
  }

  roleDn(role: Role): string {
    let dn = this.#roleDns.get(role);
    if (dn === undefined) {
      dn = `cn=${escapeValue(this.roleCn(role))},${this.systemDn(role.systemName)}`;
      this.#roleDns.set(role, dn);
    }
    return dn;
  }

  serviceDn(name: string): string {
    return `cn=${escapeValue(name)},${this.#branches.services.text}`;
  }

  toEntryName(dn: Dn): EntryName | undefined {
    const container = this.#containers.get(dn.key);
    if (container) return container;
    const { users, groups, roles, services } = this.#branches;
    const named = (
      kind: 'user' | 'group' | 'system' | 'service',
      type: string,
    ): EntryName | undefined => {
      const name = rdnValue(dn, type);
      return name === undefined ? undefined : { kind, name };
    };
    if (dn.isChildOf(users)) return named('user', 'uid');
    if (dn.isChildOf(groups)) return named('group', 'cn');
    if (dn.isChildOf(roles)) return named('system', 'ou');
    if (dn.isChildOf(services)) return named('service', 'cn');
    if (!dn.parent.isChildOf(roles)) return undefined;
    const [cn, system] = [rdnValue(dn, 'cn'), rdnValue(dn.parent, 'ou')];
    if (cn === undefined || system === undefined) return undefined;
    const name = this.roleNameFromCn(system, cn);
    return name === undefined ? undefined : { kind: 'role', system, name };
  }
}

export function parseRequestDn(text: string): Dn {
  const dn = Dn.tryParse(text);
  if (!dn) throw new LdapResultError('invalidDnSyntax', 'That is not a DN.');
  return dn;
}

/**
 * Percent-encodes the colons in a system's name. Otherwise, the role `b:c` of the system `a` would
 * have the same `cn` as the role `c` of the system `a:b`. LDAP compares names in the Unicode form
 * NFKC, in which some other characters become colons too.
 */
function withoutColons(system: string): string {
  return system.replace(/[%:]|[^ -~]/gu, (character) => {
    const normalized = character.normalize('NFKC');
    return /[%:]/.test(normalized) ? encodeURIComponent(normalized) : character;
  });
}

function rdnValue(dn: Dn, type: string): string | undefined {
  const [first, second] = dn.rdn;
  return first && !second && attributeKey(first.type) === type ? first.value : undefined;
}
