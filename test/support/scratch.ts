import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Gives the whole run one temporary folder, since a fixture may outlive the file that made it. */
export default async function setUp() {
  const folder = await mkdtemp(join(tmpdir(), 'tests-'));
  await chmod(folder, 0o755);
  process.env.TMPDIR = folder;
  return () => rm(folder, { recursive: true, force: true });
}
