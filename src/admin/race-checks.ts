import { setTimeout as sleep } from 'node:timers/promises';
import { DirectoryError } from '../directory/directory-error.ts';
import { entryId, valuesOf } from '../directory/entry.ts';
import { parseGeneralizedTime } from '../directory/layout/generalized-time.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import { byId } from '../model/node-ref.ts';
import type { Principal } from '../model/nodes.ts';
import type { MutationContext } from './mutation-context.ts';
import { readAncestry, readIdentities } from './other-names.ts';

// A write that succeeds, or a search that finds nothing to write, does not prove that a change took
// effect. Another writer may have renamed an entry between any two operations. These checks read
// the directory again, and throw an error that makes the change plan again.

/** How long after a rename the server may still rewrite references, in milliseconds. */
const REWRITE_TIME = 2_000;
const REWRITE_POLL_INTERVAL = 25;

/** Throws unless each entry that the mutation names is where the staged steps leave it. */
export async function assertNamedEntriesInPlace({
  source,
  staging,
}: MutationContext): Promise<void> {
  const expected = staging.expectedEntries();
  const found = await readIdentities(
    source,
    expected.map(({ dn }) => dn),
  );
  for (const { dn, id } of expected) {
    if (!found.some((entry) => entry.dn.equals(dn) && entryId(entry) === id))
      throw new DirectoryError('changedMeanwhile', `${dn.text} was renamed, moved or deleted`);
  }
}

/**
 * Runs `stage` again when the steps staged so far have been written. It must then find nothing to
 * write.
 */
export function checkNothingLeft(
  mutation: MutationContext,
  stage: (current: MutationContext) => Promise<void>,
): void {
  mutation.staging.check(async () => {
    const current = mutation.readAgain();
    await stage(current);
    const step = current.staging.steps.find(({ isDoneByServer }) => !isDoneByServer);
    if (step) throw new DirectoryError('changedMeanwhile', 'the change is not complete');
  });
}

/** Runs `stage` now, and checks after the writes that it is done for the principal's new state. */
export async function stageAndCheck(
  mutation: MutationContext,
  principal: Principal,
  stage: (mutation: MutationContext, principal: Principal) => Promise<void>,
): Promise<void> {
  await stage(mutation, principal);
  checkNothingLeft(mutation, async (current) => {
    const [now = principal] = await current.graph.find(principal.kind, byId(principal.id));
    await stage(current, now);
  });
}

/**
 * Call this if no reference names the principal. OpenLDAP's refint overlay, and the same plugin of
 * other servers, rewrites references in the background after a rename. So if the principal may just
 * have been renamed, a reference to a missing entry may be about to name it. The change then waits
 * for such references, before its later checks run.
 */
export function waitForRewrittenReferences(
  mutation: MutationContext,
  principal: Principal,
  readReferences: (current: MutationContext) => Promise<readonly Dn[]>,
): void {
  const { source, staging } = mutation;
  if (principal.origin || ['embedded', 'active-directory'].includes(source.layout.product)) return;
  staging.check(async () => {
    const ages = (await readAncestry(source, principal.dn))
      .flatMap((entry) => valuesOf(entry, 'modifyTimestamp'))
      .map((text) => Date.now() - (parseGeneralizedTime(text) ?? 0))
      // An age is negative if the server's clock is ahead.
      .filter((age) => Math.abs(age) < REWRITE_TIME);
    if (ages.length === 0) return;
    const deadline = performance.now() + REWRITE_TIME - Math.max(0, Math.min(...ages));

    const current = mutation.readAgain();
    const references = await readReferences(current);
    const existing = new Set((await current.graph.nodesAt(references)).map(({ dn }) => dn.key));
    const dangling = new Set(references.flatMap(({ key }) => (existing.has(key) ? [] : key)));
    if (dangling.size === 0) return;
    do {
      await sleep(REWRITE_POLL_INTERVAL);
      if (!(await readReferences(mutation.readAgain())).some(({ key }) => dangling.has(key)))
        return;
    } while (performance.now() < deadline);
  });
}
