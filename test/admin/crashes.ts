import { expect } from 'vitest';
import { DirectoryError } from '../../src/directory/directory-error.ts';
import type { Site } from './site.ts';

/** From step `at` on the directory is out of reach. With `isMade`, that step itself still arrives. */
export function crash(site: Site, at: number, isMade: boolean) {
  let step = 0;
  return site.intercept(async (operation, write) => {
    if (step < at || (step === at && isMade)) await write(operation);
    if (step++ >= at) throw new DirectoryError('unreachable', 'the link dropped');
  });
}

/** The entries, less the values that differ from one run to the next. */
async function outcomeOf(site: Site) {
  const text = JSON.stringify(await site.entries());
  return JSON.parse(text.replace(/(granted-at|excludes)=[^"]*/g, '$1'));
}

/** Fails the change before and after each of its steps, looks at what stands, and retries it. */
export async function expectEachCrashSafe(
  site: Site,
  caller: string,
  mutation: string,
  prepare?: () => Promise<unknown>,
) {
  await prepare?.();
  const before = await site.holdings();
  expect(await site.run(caller, mutation)).toMatchObject({ changed: true });
  const [after, finished] = [await site.holdings(), await outcomeOf(site)];
  const steps = (await site.audit()).at(-1).writes.length;
  expect(steps).toBeGreaterThan(1);

  for (let at = 0; at < steps; at++) {
    for (const isMade of [false, true]) {
      const when = `${isMade ? 'after' : 'before'} step ${at}`;
      await site.reset();
      await prepare?.();
      const mend = crash(site, at, isMade);
      expect((await site.run(caller, mutation)).code, when).toBe('DIRECTORY_UNAVAILABLE');
      mend();
      const held = await site.holdings();
      const extra = held.filter((one) => !before.includes(one) && !after.includes(one));
      const missing = before.filter((one) => after.includes(one) && !held.includes(one));
      expect({ extra, missing }, when).toEqual({ extra: [], missing: [] });

      // Once the last step is made, the old name is as unknown as any other.
      const { code } = await site.run(caller, mutation);
      const isOver = isMade && at === steps - 1;
      expect(isOver ? [undefined, 'NOT_FOUND', 'FORBIDDEN'] : [undefined], when).toContain(code);
      expect(await outcomeOf(site), when).toEqual(finished);
    }
  }
}
