/** All that `step` leads to from `start`, which is itself included only if a cycle returns to it. */
export async function reachable(
  start: string,
  step: (id: string) => Promise<readonly string[]>,
): Promise<string[]> {
  const found = new Set(await step(start));
  // A set's iterator also visits what is added while it runs.
  for (const id of found) for (const next of await step(id)) found.add(next);
  return [...found];
}
