import type { Settings } from '../../config/settings.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { CONTEXT_KEYS, type ContextName } from '../../directory/layout/layout.ts';
import type { Dn } from '../../graph/dn.ts';
import { ANY_ENTRY } from '../../graph/filter.ts';
import { isVisible, ldifToAdd, missingBaseEntries } from '../base-entries.ts';
import { findMisfits } from '../misfits/find-misfits.ts';
import { findsAny } from '../misfits/misfit.ts';
import type { Checkup, Mend } from './checkup.ts';
import { access, serverMend } from './openldap-mends.ts';

export async function checkBase(source: GraphDirectory, settings: Settings): Promise<Checkup> {
  const { base } = source.layout;
  const checkup = { name: 'Base', tried: `Reading ${base.text}.` };
  if (await holdsAnything(source, base)) return { ...checkup, status: 'ok', saw: 'It is there.' };
  const { namingContexts } = await source.directory.describe();
  const known = namingContexts.map(({ text }) => text).join('; ') || 'none';
  const saw = `It does not exist, or is hidden from this account. The naming contexts are: ${known}.`;
  return {
    ...checkup,
    status: 'failed',
    saw,
    mend: await baseMend(source, settings, namingContexts),
  };
}

async function baseMend(
  { directory, layout }: GraphDirectory,
  { ldap }: Settings,
  namingContexts: readonly Dn[],
): Promise<Mend> {
  for (const context of namingContexts) {
    if (!(await isVisible(directory, context))) continue;
    const text = 'Run "authz-graph init" to create it, or use a base that is there:';
    return { text, settings: { LDAP_BASE_DN: context.text } };
  }
  const account = ldap?.read.account?.name;
  if (account === undefined) return { text: 'Set LDAP_BIND_DN and LDAP_BIND_PASSWORD.' };
  const advice =
    'If the directory is new, run "authz-graph init". Otherwise let the account read it.';
  return serverMend(layout, advice, access('read', account, [layout.base]));
}

/** One check for each context: whether it is there, and holds what the settings take it to. */
export async function checkContexts(
  source: GraphDirectory,
  settings: Settings,
): Promise<Checkup[]> {
  const { directory, layout } = source;
  const misfits = await findMisfits(source, settings);
  const sought: Record<ContextName, string> = {
    users: `entries of class ${layout.userClass}`,
    groups: `groups in the "${layout.groupLayout}" layout`,
    systems: 'systems',
    organizations: 'organizations',
  };
  const check = async (context: ContextName): Promise<Checkup> => {
    const [dn, key] = [layout.contexts[context], CONTEXT_KEYS[context]];
    const name = context.replace(/^./, (first) => first.toUpperCase());
    const checkup = { name, tried: `Looking for ${sought[context]} under ${dn.text} (${key}).` };
    const misfit = misfits.find((other) => other.context === context);
    if (misfit) {
      const isKnown = Object.keys(misfit.settings).length > 0;
      const text = isKnown
        ? 'These settings fit what is there:'
        : 'Lift the size limit, and ask again.';
      return {
        ...checkup,
        status: 'failed',
        saw: misfit.problem,
        mend: { text, settings: misfit.settings },
      };
    }
    if (await holdsAnything(source, dn)) {
      return {
        ...checkup,
        status: 'ok',
        saw: 'The branch is there, and nothing speaks against these settings.',
      };
    }
    const ldif = ldifToAdd(await missingBaseEntries(directory, layout, [context])).join('\n');
    return {
      ...checkup,
      status: settings.layout.contexts?.[context] ? 'failed' : 'warning',
      saw: `The branch does not exist or is hidden, so there are no ${context}.`,
      mend: { text: `Set ${key} if they are elsewhere. Otherwise "authz-graph init" adds:`, ldif },
    };
  };
  return Promise.all((Object.keys(CONTEXT_KEYS) as ContextName[]).map(check));
}

/** An export may hold the entries of a branch without the branch's own. */
async function holdsAnything({ directory }: GraphDirectory, base: Dn): Promise<boolean> {
  if (await isVisible(directory, base)) return true;
  return findsAny(directory, { base, scope: 'sub', filter: ANY_ENTRY, attributes: [] });
}
