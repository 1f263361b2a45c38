import { describe, it } from 'vitest';
import {
  EVERY_RACE,
  expectEffectDespiteRename,
  expectEffectDuringRename,
  modifyDn,
  RACE_DIRECTORY,
  RACE_SETTINGS,
} from '../admin/rename-races.ts';
import { useSite } from '../admin/site.ts';

describe('on slapd with refint and memberof', () => {
  const site = useSite('slapd', RACE_DIRECTORY, {
    settings: RACE_SETTINGS,
    slapd: { overlays: ['refint', 'memberof'] },
  });

  // The overlays update neither `memberUid` nor the admin attribute.
  it.each(EVERY_RACE.filter(([race, name]) => name !== 'user' || !/usernames|admin/.test(race)))(
    '%s takes effect, if ldapmodrdn renames the %s at any step',
    async (race, name) => {
      const { directory } = (await site.replica()).sources.writes;
      const ignored = ['user', 'organization'].includes(name) ? ['Unix', 'admin'] : [];
      await expectEffectDespiteRename(site, race, () => modifyDn(directory, name), ignored);
    },
  );

  it.each(EVERY_RACE.filter(([, name]) => ['user', 'organization', 'crowd'].includes(name)))(
    "%s takes effect at any step of another gateway's rename of the %s",
    (race, name) => expectEffectDuringRename(site, race, name),
  );
});
