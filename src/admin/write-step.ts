import type { Modification, WriteOperation } from '../directory/directory.ts';
import { ID_ATTRIBUTES, type Entry } from '../directory/entry.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { and, equal, not, or, type Filter } from '../ldap-syntax/filter.ts';

export interface StepOptions {
  /** True if the server makes this write by itself. The step is then simulated but not sent. */
  readonly isDoneByServer?: boolean;
  /**
   * True if the step gives access to a principal by its name. Such a step is undone if it turns out
   * that the name has changed, because the next entry with that name would get the access.
   */
  readonly isNewReference?: boolean;
  /** The modification must fail unless the entry has these values. */
  readonly requires?: Omit<Modification, 'type'>;
}

/** One LDAP write of a change. */
export interface WriteStep extends StepOptions {
  readonly operation: WriteOperation;
  /** The operation that undoes this step. A deletion cannot be undone. */
  readonly undo: WriteOperation | undefined;
  /** The id of the entry. An entry that the change adds has a temporary id. */
  readonly id: string;
  /** Matches the entry, but not another entry that has taken its DN. */
  readonly idFilter?: Filter;
  /** For a new entry, the id of its parent. */
  readonly parentId?: string;
}

export function describeWrite(operation: WriteOperation): string {
  return `${operation.type} ${(operation.type === 'add' ? operation.entry : operation).dn.text}`;
}

export function idFilterOf({ attributes }: Entry): Filter | undefined {
  const [filter] = ID_ATTRIBUTES.flatMap(
    (attribute) => attributes.get(attribute)?.map((id) => equal(attribute, id)) ?? [],
  );
  return filter;
}

/**
 * Makes a modification fail unless the entry has the values. They are deleted and added again,
 * which works on a server without assertions too.
 */
export function requiringValues(
  operation: WriteOperation,
  requires: StepOptions['requires'],
): WriteOperation {
  if (!requires || operation.type !== 'modify') return operation;
  const test = (['delete', 'add'] as const).map((type) => ({ type, ...requires }));
  return { ...operation, changes: [...test, ...operation.changes] };
}

/** Makes a modification or deletion depend on the conditions, if the server supports that. */
export async function withAssertion(
  source: GraphDirectory,
  operation: WriteOperation,
  conditions: readonly Filter[],
): Promise<WriteOperation> {
  if (operation.type === 'add' || operation.type === 'rename') return operation;
  if (conditions.length === 0 || !(await source.hasAssertions())) return operation;
  // OpenLDAP's memberof overlay applies our assertion to its own writes to the members' entries,
  // and ignores their failure. So the assertion must be true for every other entry.
  const isOtherEntry = not(equal('entryDN', operation.dn.text));
  const onlyIf = and(conditions);
  return {
    ...operation,
    onlyIf: source.layout.product === 'openldap' ? or([onlyIf, isOtherEntry]) : onlyIf,
  };
}
