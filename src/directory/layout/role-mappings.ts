import { BoundedCache } from '../../common/bounded-cache.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { foldName } from '../../ldap-syntax/name.ts';
import { listedGroupAddress, type Address } from '../../model/address.ts';
import { relationshipKey, type Fact, type Relationship } from '../../model/fact.ts';
import type { Role, System } from '../../model/nodes.ts';
import { mappedId, ROLE_MAPPINGS } from '../../model/origin.ts';
import type { DnTemplate } from './dn-template.ts';
import { MappingPattern, type PatternOptions, type RoleName } from './mapping-pattern.ts';

/** An item of ROLE_MAPPINGS that lists the groups of one role, each by name or by DN. */
export interface GroupListOptions extends RoleName {
  readonly groups: readonly (string | Dn)[];
}

export type MappingOptions = GroupListOptions | PatternOptions;

/**
 * The data that ROLE_MAPPINGS adds to the fact of one group. A fact is what one entry says: a node,
 * and relationships such as "this group has that role".
 */
export interface GroupMapping {
  /** The addresses (the name or the DN) by which items with a `groups` list refer to this group. */
  readonly listedAddresses: readonly Address[];
  readonly relationships: readonly Relationship[];
  readonly nodes: readonly (System | Role)[];
  /** One explanation for each pattern that grants nothing because its match is ambiguous. */
  readonly ambiguities: readonly string[];
}

type Templates = Readonly<Record<'system' | 'role', DnTemplate>>;
type MappedGrant = Pick<GroupMapping, 'relationships' | 'nodes'>;

/** Turns ROLE_MAPPINGS into facts: systems, roles, and grants of those roles to groups. */
export class RoleMappings {
  readonly items: readonly MappingOptions[];
  readonly patterns: readonly MappingPattern[];
  /**
   * The facts that need no entry: the roles that the setting names, and grants to listed groups.
   */
  readonly facts: readonly Fact[];
  readonly #templates: Templates;
  readonly #listedKeys: ReadonlySet<string>;
  /**
   * The setting's spelling of each system name. It is used even if a group's name spells the system
   * differently, such as `WIKI` for `Wiki`.
   */
  readonly #systemNames: ReadonlyMap<string, string>;
  /** Building a mapping takes longer than reading its group, and each live read needs it again. */
  readonly #mappingCache = new BoundedCache<GroupMapping>(10_000);

  /** Every DN in the items must be absolute. */
  constructor(items: readonly MappingOptions[], templates: Templates) {
    const lists = items.filter((item) => 'groups' in item);
    const systems = items.flatMap(({ system }) => system ?? []).sort();
    this.items = items;
    this.patterns = items.flatMap((item) => ('under' in item ? new MappingPattern(item) : []));
    this.#templates = templates;
    this.#systemNames = new Map(systems.map((name) => [foldName(name), name]));
    this.#listedKeys = new Set(
      lists.flatMap(({ groups }) => groups.map((group) => listedGroupAddress(group).key)),
    );
    const { relationships, nodes } = mergeGrants([
      ...systems.map((name) => ({ relationships: [], nodes: [this.#buildSystem(name)] })),
      ...lists.flatMap(({ system, role, groups }) =>
        groups.map((group) => {
          const text = describeMapping({ system, role, groups: [group] });
          return this.#buildGrant(listedGroupAddress(group), { system, role }, text);
        }),
      ),
    ]);
    this.facts =
      nodes.length > 0
        ? [{ id: mappedId(Dn.root), node: undefined, relationships, mapped: nodes }]
        : [];
  }

  /** The folders in which the patterns look for groups. */
  get folders(): Dn[] {
    return this.patterns.map(({ options }) => options.under);
  }

  /** The groups that the items list by DN. */
  get listedDns(): Dn[] {
    const groups = this.items.flatMap((item) => ('groups' in item ? item.groups : []));
    return groups.filter((group) => group instanceof Dn);
  }

  /** Returns undefined if no item applies to a group with this DN and name. */
  forGroup(dn: Dn, name: string): GroupMapping | undefined {
    if (this.items.length === 0) return undefined;
    const key = `${name.length} ${name}${dn.text}`;
    const cached = this.#mappingCache.get(key);
    if (cached) return cached;
    const mapping = this.#buildMapping(dn, name);
    if (mapping) this.#mappingCache.set(key, mapping);
    return mapping;
  }

  #buildMapping(dn: Dn, name: string): GroupMapping | undefined {
    const listedAddresses = [name, dn]
      .map(listedGroupAddress)
      .filter(({ key }) => this.#listedKeys.has(key));
    const [grants, ambiguities]: [MappedGrant[], string[]] = [[], []];
    for (const pattern of this.patterns) {
      const [first, second] = pattern.match(dn, name);
      if (!first) continue;
      const text = describeMapping(pattern.options);
      if (second)
        ambiguities.push(`${text} could mean ${describeRole(first)} or ${describeRole(second)}`);
      else grants.push(this.#buildGrant(dn, first, text));
    }
    const applies = listedAddresses.length + grants.length + ambiguities.length > 0;
    return applies
      ? { listedAddresses, ambiguities: ambiguities.sort(), ...mergeGrants(grants) }
      : undefined;
  }

  #buildGrant(group: Address, name: RoleName, text: string): MappedGrant {
    const system = this.#buildSystem(name.system);
    const role: Role = {
      kind: 'role',
      ...placeholderFields(this.#templates.role.fill(name.role, system.name), name.role),
      systemDn: system.dn,
      systemName: system.name,
      systemNameKey: system.nameKey,
      isProtected: false,
      exclusions: [],
    };
    return {
      nodes: [system, role],
      relationships: [
        { from: group, to: role.dn, detail: { mapping: `${ROLE_MAPPINGS}: ${text}` } },
        { from: role.dn, to: system.dn, detail: undefined },
      ],
    };
  }

  #buildSystem(rawName: string): System {
    const name = this.#systemNames.get(foldName(rawName)) ?? rawName;
    return { kind: 'system', ...placeholderFields(this.#templates.system.fill(name), name) };
  }
}

/** Formats an item as one line of YAML. */
export function describeMapping(item: MappingOptions): string {
  const quote = (value: string | Dn): string =>
    /^[a-z][\w-]*$/i.test(String(value)) && !/^(true|false|null)$/i.test(String(value))
      ? String(value)
      : JSON.stringify(value);
  const { system, role } = item;
  const fields =
    'groups' in item
      ? { system, role, groups: item.groups }
      : { under: item.under, system, role, name: item.name, dn: item.dn };
  const pairs = Object.entries<string | Dn | GroupListOptions['groups'] | undefined>(
    fields,
  ).flatMap(([key, value]) => {
    if (value === undefined) return [];
    const isList = typeof value === 'object' && !(value instanceof Dn);
    return `${key}: ${isList ? `[${value.map(quote).join(', ')}]` : quote(value)}`;
  });
  return `{ ${pairs.join(', ')} }`;
}

/** Builds the fields of a system or role that only a mapping names, so that it has no entry. */
function placeholderFields(dn: Dn, name: string): Omit<System, 'kind'> {
  const origin = { source: ROLE_MAPPINGS, id: name };
  return { id: mappedId(dn), dn, name, nameKey: foldName(name), origin };
}

function mergeGrants(grants: readonly MappedGrant[]): MappedGrant {
  const relationships = grants.flatMap((grant) => grant.relationships);
  return {
    relationships: [
      ...new Map(
        relationships.map((relationship) => [relationshipKey(relationship), relationship]),
      ).values(),
    ],
    nodes: grants.flatMap(({ nodes }) => nodes),
  };
}

function describeRole({ system, role }: RoleName): string {
  return `the role ${JSON.stringify(role)} of ${JSON.stringify(system)}`;
}
