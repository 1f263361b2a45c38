import { expect } from 'vitest';
import { DirectoryError } from '../../src/directory/directory-error.ts';
import type { Site } from './site.ts';

/**
 * Makes the directory unreachable from step `at` on. With `isWritten`, that step is still written.
 */
export function crash(site: Site, at: number, isWritten: boolean) {
  let step = 0;
  return site.intercept(async (operation, write) => {
    if (step < at || (step === at && isWritten)) await write(operation);
    if (step++ >= at) throw new DirectoryError('unreachable', 'the connection dropped');
  });
}

/** All entries, without the values that differ from one run to the next. */
async function comparableEntries(site: Site) {
  const text = JSON.stringify(await site.entries());
  return JSON.parse(text.replace(/(granted-at|excludes)=[^"]*/g, '$1'));
}

/** Crashes the change before and after each step, checks who holds which role, and retries it. */
export async function expectEachCrashSafe(
  site: Site,
  caller: string,
  mutation: string,
  prepare?: () => Promise<unknown>,
) {
  await prepare?.();
  const before = await site.heldRoles();
  expect(await site.run(caller, mutation)).toMatchObject({ changed: true });
  const [after, finished] = [await site.heldRoles(), await comparableEntries(site)];
  const steps = (await site.audit()).at(-1).writes.length;
  expect(steps).toBeGreaterThan(1);

  for (let at = 0; at < steps; at++) {
    for (const isWritten of [false, true]) {
      const when = `${isWritten ? 'after' : 'before'} step ${at}`;
      // A crash before the first step has written nothing.
      if (at > 0 || !isWritten) {
        await site.reset();
        await prepare?.();
      }
      const restore = crash(site, at, isWritten);
      expect((await site.run(caller, mutation)).code, when).toBe('DIRECTORY_UNAVAILABLE');
      restore();
      const held = await site.heldRoles();
      const extra = held.filter(
        (heldRole) => !before.includes(heldRole) && !after.includes(heldRole),
      );
      const missing = before.filter(
        (heldRole) => after.includes(heldRole) && !held.includes(heldRole),
      );
      expect({ extra, missing }, when).toEqual({ extra: [], missing: [] });

      // A crash before a step leaves the directory as a crash after the previous step does, so
      // one retry is enough for both.
      if (!isWritten) continue;

      // After the last step, the old name is unknown, so the retry may fail to find the entry.
      const { code } = await site.run(caller, mutation);
      const isFinished = at === steps - 1;
      expect(isFinished ? [undefined, 'NOT_FOUND', 'FORBIDDEN'] : [undefined], when).toContain(
        code,
      );
      expect(await comparableEntries(site), when).toEqual(finished);
    }
  }
}
