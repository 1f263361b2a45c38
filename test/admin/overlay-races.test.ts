import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { readIdentities } from '../../src/admin/other-names.ts';
import { searchAll } from '../../src/directory/directory.ts';
import { valuesOf } from '../../src/directory/entry.ts';
import { parseGeneralizedTime } from '../../src/directory/layout/generalized-time.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { attributesIn } from '../../src/ldap-syntax/filter-match.ts';
import { ANY_ENTRY } from '../../src/ldap-syntax/filter.ts';
import { listDn, userDn } from '../support/small-directory.ts';
import {
  accessOfAnn,
  ANN,
  modifyDn,
  RACE_DIRECTORY,
  RACE_SETTINGS,
  RACES,
} from './rename-races.ts';
import { group, user, useSite } from './site.ts';

describe('a change on slapd with refint and memberof', () => {
  const site = useSite('slapd', RACE_DIRECTORY, {
    settings: RACE_SETTINGS,
    slapd: { overlays: ['refint', 'memberof'] },
  });

  it('leaves memberOf correct after writes that carry an assertion', async () => {
    const memberOf = async () => {
      const search = {
        base: Dn.parse(ANN),
        scope: 'base',
        filter: ANY_ENTRY,
        attributes: ['memberOf'],
      } as const;
      return valuesOf((await searchAll(site.sources.writes.directory, search))[0]!, 'memberOf');
    };
    await site.run('root', `addUserToGroup(${user('ann')}, ${group('others')})`);
    expect(await memberOf()).toContain(listDn('others'));
    await site.run('root', `removeUserFromGroup(${user('ann')}, ${group('others')})`);
    expect(await memberOf()).not.toContain(listDn('others'));
  });

  it('removes a membership that the gateway also reads from memberOf', async () => {
    const reader = await site.replica({ LDAP_USER_GROUPS_ATTRIBUTE: 'memberOf' });
    const args = `(${user('ann')}, ${group('others')})`;
    await site.run('root', `addUserToGroup${args}`);
    expect(await reader.run('root', `removeUserFromGroup${args}`)).toMatchObject({ changed: true });
    expect(await reader.as('reader').roles('ann')).not.toContain('Shop/Others');
  });
});

// The real overlay is too fast to be caught reliably, so the test makes the overlay's write itself.
describe('a member value that is rewritten some time after ldapmodrdn', () => {
  const site = useSite('slapd', RACE_DIRECTORY, { settings: RACE_SETTINGS });

  it('is removed by a mutation that started between the two', async () => {
    const { directory } = (await site.replica()).sources.writes;
    await modifyDn(directory, 'user');
    const newDn = ANN.replace('ann', 'anna');
    const rewrite = () => site.set(listDn('crowd'), { member: [newDn, userDn('bob')] });
    const [renamed] = await readIdentities(site.sources.writes, [Dn.parse(newDn)]);
    vi.useFakeTimers({
      toFake: ['Date'],
      now: parseGeneralizedTime(valuesOf(renamed!, 'modifyTimestamp')[0]!),
    });
    onTestFinished(() => void vi.useRealTimers());
    // The gateway reads all members once to find the dangling value, and then again while it waits.
    let reads = 0;
    site.beforeSearch(
      ({ base, scope, filter }) =>
        scope === 'sub' &&
        base.text === listDn('crowd') &&
        !attributesIn(filter).includes('member') &&
        ++reads === 2,
      rewrite,
    );
    const result = await site.run('root', RACES['a removal from a list'][0].replace('ann', 'anna'));
    expect(result).toMatchObject({ changed: true });
    expect(await accessOfAnn(site)).toEqual([]);
  });
});
