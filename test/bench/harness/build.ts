import { copyFile, mkdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from '../../support/server-process.ts';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const RELEASE = '4345967';

const tsc = (...args: string[]) =>
  run({ file: process.execPath, args: [join(ROOT, 'node_modules/typescript/bin/tsc'), ...args] });

/** Compiles the gateway, and the baselines with it, so that no loader runs in what is measured. */
export async function buildGateway(folder: string) {
  await tsc('--project', join(ROOT, 'test/bench'), '--outDir', folder);
  await copyFile(join(ROOT, 'package.json'), join(folder, 'package.json'));
  await symlink(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
}

/** Compiles the release from Git's history, below the current build, and returns its program. */
export async function buildRelease(folder: string) {
  const git = (...args: string[]) => run({ file: 'git', args, cwd: ROOT });
  await git('cat-file', '-e', `${RELEASE}^{commit}`).catch((cause) => {
    const message = `The release, commit ${RELEASE}, is not in Git's history here. Use a full clone, or run git fetch --unshallow.`;
    throw new Error(message, { cause });
  });
  const [release, archive] = [join(folder, 'release'), join(folder, 'release.tar')];
  await git('archive', '--output', archive, RELEASE, 'src', 'package.json', 'tsconfig.json');
  await mkdir(release);
  await run({ file: 'tar', args: ['-xf', archive, '-C', release] });
  await tsc('--project', release, '--noCheck');
  return join(release, 'dist/cli/main.js');
}
