import { test } from 'vitest';
import { started } from '../directory/ldap/connect.ts';
import type { Overlay } from '../support/slapd-config.ts';
import { startSlapd } from '../support/slapd.ts';
import { OPENLDAP } from './dialects.ts';
import { runHistory } from './history.ts';

const WITH_MEMBEROF: Overlay[] = ['refint', 'memberof', 'dynlist', 'ppolicy'];
const WITH_DYNLIST: Overlay[] = ['refint', 'dynlist for memberOf', 'ppolicy'];

/** The seed also chooses the server's setup. */
const SETUPS: { overlays: Overlay[]; filtersByMemberOf: boolean }[] = [
  { overlays: [...WITH_MEMBEROF, 'syncprov'], filtersByMemberOf: false },
  { overlays: ['syncprov', ...WITH_MEMBEROF], filtersByMemberOf: true },
  { overlays: [...WITH_DYNLIST, 'syncprov'], filtersByMemberOf: true },
  { overlays: ['syncprov', ...WITH_MEMBEROF], filtersByMemberOf: false },
  { overlays: [...WITH_MEMBEROF, 'syncprov'], filtersByMemberOf: true },
  { overlays: ['syncprov', ...WITH_DYNLIST], filtersByMemberOf: true },
];

const firstSeed = Number(process.env.MODEL_SEED ?? 0);
const minutes = Number(process.env.MODEL_MINUTES ?? 0);
const endsAt = performance.now() + minutes * 60_000;
/** A seed needs at least five seconds, so the time ends before the seeds do. */
const seeds = Array.from({ length: minutes ? minutes * 12 : 4 }, (_, index) => firstSeed + index);

test.for(seeds)(
  'a random history with seed %i keeps every promise',
  { timeout: 300_000 },
  async (seed, { skip }) => {
    skip(minutes > 0 && performance.now() > endsAt, 'MODEL_MINUTES have passed');
    const { overlays, filtersByMemberOf } = SETUPS[seed % SETUPS.length]!;
    const { settings } = await started(
      startSlapd({ overlays, sessionLog: seed % 4 < 2 ? undefined : 100 }),
    );
    const counts = await runHistory({
      seed,
      rounds: minutes ? 25 : 8,
      dialect: OPENLDAP,
      settings,
      filtersByMemberOf,
    });
    if (minutes) console.log(`Seed ${seed}:`, JSON.stringify(counts));
  },
);
