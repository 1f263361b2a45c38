import type { Settings } from '../../config/settings.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { Dn } from '../../graph/dn.ts';
import { settingLines } from '../command-settings.ts';
import { groupMisfit } from './group-misfit.ts';
import type { Misfit } from './misfit.ts';
import { systemMisfit } from './system-misfit.ts';
import { userMisfit } from './user-misfit.ts';

/** Where the settings fit, this costs three searches, each left after its first batch. */
export async function findMisfits(source: GraphDirectory, settings: Settings): Promise<Misfit[]> {
  const account = Dn.tryParse(settings.ldap?.read.account?.name ?? '');
  const misfits = await Promise.all([
    userMisfit(source.directory, source.layout, account),
    groupMisfit(source, settings.layout),
    systemMisfit(source),
  ]);
  return misfits.filter((misfit) => misfit !== undefined);
}

export function describeMisfit({ problem, settings }: Misfit): string {
  const steps = Object.entries(settings).map(([key, value]) =>
    value === '' ? `Change or unset ${key}` : `Set ${settingLines({ [key]: value }).join('')}`,
  );
  return [problem, steps.join('; ')].join(' ').trimEnd();
}
