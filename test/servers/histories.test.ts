import { test } from 'vitest';
import { started } from '../directory/ldap/connect.ts';
import { ACTIVE_DIRECTORY, DS_389 } from '../model/dialects.ts';
import { runHistory } from '../model/history.ts';
import { start389 } from '../support/other-servers.ts';
import { startSamba } from '../support/samba.ts';
import { unit } from '../support/small-directory.ts';

const seed = Number(process.env.MODEL_SEED ?? 0);
const rounds = Number(process.env.MODEL_ROUNDS ?? 4);
const timeout = 120_000 + rounds * 20_000;

test('a random history on Samba keeps every promise', { timeout }, async () => {
  const dialect = ACTIVE_DIRECTORY;
  const { settings, adminSettings } = await started(startSamba({ ldif: unit(dialect.base) }));
  await runHistory({
    seed,
    rounds,
    dialect,
    settings,
    adminSettings,
    filtersByMemberOf: seed % 2 === 1,
  });
});

test('a random history on 389 DS keeps every promise', { timeout }, async () => {
  const plugins = ['MemberOf Plugin', 'referential integrity postoperation'];
  const { settings } = await started(start389('', plugins));
  await runHistory({
    seed,
    rounds,
    dialect: DS_389,
    settings,
    filtersByMemberOf: seed % 2 === 0,
  });
});
