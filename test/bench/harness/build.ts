import { copyFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from '../../support/server-process.ts';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

const tsc = (...args: string[]) =>
  run({ file: process.execPath, args: [join(ROOT, 'node_modules/typescript/bin/tsc'), ...args] });

/** Compiles the gateway, and the baselines with it, so that no loader runs in what is measured. */
export async function buildGateway(folder: string) {
  await tsc('--project', join(ROOT, 'test/bench'), '--outDir', folder);
  await copyFile(join(ROOT, 'package.json'), join(folder, 'package.json'));
  await symlink(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
}
