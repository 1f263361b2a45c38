import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { equal } from '../../graph/filter.ts';
import { commonBranch, findsAny, sample, SAMPLE, type Misfit } from './misfit.ts';

export async function systemMisfit({
  directory,
  layout,
  searches,
}: GraphDirectory): Promise<Misfit | undefined> {
  const { base, contexts } = layout;
  if (await findsAny(directory, searches.list('system'))) return undefined;
  const roles = { base, scope: 'sub', filter: equal('ou', 'Roles'), attributes: [] } as const;
  const { entries } = await sample(directory, roles, SAMPLE);
  const homes = entries
    .filter(({ dn }) => dn.key.startsWith('ou=roles,ou=') && dn.depth >= base.depth + 3)
    .map(({ dn }) => dn.parent.parent);
  const home = commonBranch(homes, base);
  if (homes.length === 0 || home.equals(contexts.systems)) return undefined;
  return {
    context: 'systems',
    problem: `No systems were found under ${contexts.systems.text}, but there are entries with roles under ${home.text}.`,
    settings: { LDAP_SYSTEMS_CONTEXT: home.text },
  };
}
