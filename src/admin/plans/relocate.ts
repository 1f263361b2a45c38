import type { Modification } from '../../directory/directory.ts';
import { entryId, valuesOf, type Entry } from '../../directory/entry.ts';
import { markTexts, markValue, setMark } from '../../directory/layout/marks.ts';
import { memberAddress } from '../../directory/layout/member-lists.ts';
import { usernameAddress } from '../../graph/address.ts';
import { Dn } from '../../graph/dn.ts';
import { GatewayError } from '../../graph/errors.ts';
import { isPrincipal, type GraphNode } from '../../graph/model.ts';
import { foldName } from '../../graph/name.ts';
import { byId, byName, type NodeRef } from '../../graph/node-ref.ts';
import type { Desk } from '../desk.ts';
import { conflict } from '../input.ts';
import { valueChanges } from './entries.ts';
import { removeEverywhere } from './members.ts';

export interface Relocation {
  readonly to: Dn;
  /** A user's new name, and the changes to their entry that give it. */
  readonly username?: { readonly name: string; readonly changes: readonly Modification[] };
}

/**
 * Renames or moves an entry with all below it, and takes every link along. Each list first gains
 * the new name, then the entry moves, then the old name goes; so nobody's access ever flickers.
 * A mark on the entry holds the old name meanwhile, from which a retry finishes after a crash.
 */
export async function relocate(
  desk: Desk,
  node: GraphNode,
  { to, username }: Relocation,
): Promise<void> {
  const { staging } = desk;
  const from = node.dn;
  await finishRelocation(desk, from);
  const isMoved = !to.equals(from);
  if (isMoved) {
    refuseContext(desk, node);
    if (to.isWithin(from)) throw conflict(`${node.name} cannot move into itself.`);
    if (await staging.at(to)) throw conflict(`The name ${JSON.stringify(to.name)} is taken.`);
  }
  const nodes = nodesIn(desk, await staging.subtree(from));
  const isNamed = nodes.some((one) => isPrincipal(one) || one.kind === 'organization');
  const renames = new Map(
    isMoved ? nodes.filter(isPrincipal).map(({ dn }) => [dn.key, dn.moved(from, to).text]) : [],
  );
  if (username) renames.set(usernameAddress(node.name).key, username.name);

  await listNewNames(desk, nodes, renames);
  const entry = await staging.existing(from);
  const marks = [
    ...(isMoved && isNamed
      ? setMark(entry, 'moved-from', [markValue('moved-from', from.text)])
      : []),
    ...(username ? setMark(entry, 'renamed-from', [markValue('renamed-from', node.name)]) : []),
  ];
  await staging.modify(from, marks, followsLinks(desk));
  if (to.text !== from.text) await staging.stage({ type: 'rename', dn: from, to });
  await staging.modify(to, username?.changes ?? []);
  await finishRelocation(desk, to);
}

/** Removes the old names that the entry's marks remember, if any. */
export async function finishRelocation(desk: Desk, dn: Dn): Promise<void> {
  const { staging, source } = desk;
  const entry = await staging.existing(dn);
  const marks = [...setMark(entry, 'moved-from', []), ...setMark(entry, 'renamed-from', [])];
  if (marks.length === 0) return;
  const nodes = nodesIn(desk, await staging.subtree(dn));
  const old = Dn.tryParse(markTexts(entry, 'moved-from')[0] ?? dn.text) ?? dn;
  const [oldName] = markTexts(entry, 'renamed-from');

  // A name that is in use, because the move never happened or someone has taken it, stays listed.
  const isVacated = !(await staging.at(old));
  const former = nodes.map((node) => ({
    ...node,
    dn: node.dn.moved(dn, old),
    name: oldName ?? node.name,
  }));
  const gone = new Set(isVacated ? former.map((node) => node.dn.key) : []);
  if (oldName !== undefined && (await isUsernameFree(desk, oldName, entry)))
    gone.add(usernameAddress(oldName).key);
  await removeEverywhere(
    desk,
    former.filter(isPrincipal),
    ({ key }) => gone.has(key),
    followsLinks(desk),
  );

  const attribute = source.layout.departmentAttribute;
  const organizations = former.filter((node) => isVacated && node.kind === 'organization');
  for (const linked of await staging.find(source.searches.linking(attribute, organizations))) {
    const values = valuesOf(linked, attribute).map(
      (value) => Dn.tryParse(value)?.moved(old, dn).text ?? value,
    );
    await staging.modify(linked.dn, [{ type: 'replace', attribute, values }], followsLinks(desk));
  }
  await staging.modify(dn, marks, followsLinks(desk));
}

/** Finds a node by its reference, or else by the name that it had before a move that was cut short. */
export async function orFormerly<T>(
  desk: Desk,
  ref: NodeRef,
  find: (ref: NodeRef, dn?: Dn) => Promise<T>,
): Promise<T> {
  try {
    return await find(ref);
  } catch (error) {
    if (ref.by === 'id' || !(error instanceof GatewayError) || error.code !== 'NOT_FOUND')
      throw error;
    const { searches, layout } = desk.source;
    const entries = await desk.staging.find(
      (['moved-from', 'renamed-from'] as const).map((mark) => searches.marked(layout.base, mark)),
    );
    const [entry, twin] = entries.filter((one) => wasCalled(one, ref));
    if (!entry || twin) throw error;
    return find(byId(entryId(entry)), entry.dn).catch(() => Promise.reject(error));
  }
}

/** The entries that the settings name must stay where they are. */
export function refuseContext({ source }: Desk, node: GraphNode): void {
  if (Object.values(source.layout.contexts).some((context) => context.isWithin(node.dn))) {
    throw conflict(`${node.dn.text} is, or holds, a branch that the gateway's settings name.`);
  }
}

export function nodesIn({ source }: Desk, entries: readonly Entry[]): GraphNode[] {
  return entries.flatMap((entry) => source.reader.read(entry).node ?? []);
}

/** `renames` gives the new value for each address key. */
async function listNewNames(
  desk: Desk,
  nodes: readonly GraphNode[],
  renames: ReadonlyMap<string, string>,
): Promise<void> {
  const { searches, layout, reader } = desk.source;
  const principals = nodes.filter(isPrincipal);
  const naming = [
    ...searches.listing(layout.base, principals),
    ...searches.linking(layout.adminAttribute, principals),
  ];
  for (const entry of await desk.staging.find(naming)) {
    const attributes = new Set([
      ...reader.listsOf(entry).map((list) => list.attribute),
      layout.adminAttribute,
    ]);
    const changes = [...attributes].flatMap((attribute) => {
      const keyOf = (value: string): string => memberAddress(attribute, value).key;
      const held = new Set(valuesOf(entry, attribute).map(keyOf));
      const added = [...held]
        .flatMap((key) => renames.get(key) ?? [])
        .filter((value) => !held.has(keyOf(value)));
      return valueChanges(attribute, [], added);
    });
    await desk.staging.modify(entry.dn, changes, followsLinks(desk));
  }
}

/** Active Directory stores a link by identity, so it follows a move, and takes no absent DN. */
function followsLinks({ source }: Desk): boolean {
  return source.layout.product === 'active-directory';
}

async function isUsernameFree(desk: Desk, name: string, renamed: Entry): Promise<boolean> {
  const others = (await desk.graph.find('user', byName(name))).filter(
    ({ id }) => id !== entryId(renamed),
  );
  return others.length === 0 && nodesIn(desk, [renamed])[0]?.name !== name;
}

function wasCalled(entry: Entry, ref: Exclude<NodeRef, { by: 'id' }>): boolean {
  const old = Dn.tryParse(markTexts(entry, 'moved-from')[0] ?? '');
  if (ref.by === 'dn') return old?.equals(ref.dn) ?? false;
  return foldName(markTexts(entry, 'renamed-from')[0] ?? old?.name ?? '') === foldName(ref.name);
}
