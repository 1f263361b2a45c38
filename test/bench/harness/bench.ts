import { copyFile, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client } from 'ldapts';
import { startOidc } from '../../support/oidc.ts';
import { run } from '../../support/server-process.ts';
import { startSlapd } from '../../support/slapd.ts';
import { startChild } from './child.ts';
import { launchGateway } from './gateway-process.ts';
import { Oracle } from './oracle.ts';
import { seeded } from './random.ts';
import { referenceDirectory, type Recipe } from './reference-directory.ts';
import { referenceLdif } from './reference-ldif.ts';
import { median, type Figure, type Row } from './report.ts';

export interface BenchOptions extends Recipe {
  /** The seconds of one round. */
  duration: number;
  rounds: number;
  /** The folder for CPU profiles. */
  profile?: string;
}

/** What each benchmark's file exports as `measure`. It leaves the directory as it found it. */
export type Benchmark = (bench: Bench) => Promise<Row[]>;

/** Works for about that long, verifies its answers, and gives one figure. */
export type Contender = (seconds: number) => Promise<number>;

export type Bench = Awaited<ReturnType<typeof openBench>>;
export type Site = Awaited<ReturnType<Bench['site']>>;

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

/** Compiles the gateway, and the baselines with it, so that no loader runs in what is measured. */
async function build(folder: string) {
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const args = [tsc, '--project', join(ROOT, 'test/bench'), '--outDir', folder];
  await run({ file: process.execPath, args });
  await copyFile(join(ROOT, 'package.json'), join(folder, 'package.json'));
  await symlink(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
}

export async function openBench(options: BenchOptions) {
  const folder = await mkdtemp(join(tmpdir(), 'bench-'));
  const stops: (() => Promise<unknown>)[] = [() => rm(folder, { recursive: true, force: true })];
  const sites = new Map<number, ReturnType<typeof openSite>>();
  const oidc = await startOidc();
  stops.push(oidc.stop);
  let built: Promise<void> | undefined;

  async function openSite(factor: number) {
    await (built ??= build(folder));
    const directory = referenceDirectory({ ...options, scale: options.scale * factor });
    console.error(`Loading ${directory.users.toLocaleString('en-US')} users into slapd`);
    const ldifFile = join(folder, `${factor}.ldif`);
    let entries = 0;
    await writeFile(
      ldifFile,
      chunks(referenceLdif(directory), (count) => (entries = count)),
    );
    const slapd = await startSlapd({ ldifFile });
    stops.push(slapd.stop);
    await rm(ldifFile);

    /** One more gateway on this directory, for the caller to stop. */
    const launch = (settings: Record<string, unknown> = {}, loadProfile?: string) =>
      launchGateway(folder, { ...slapd.settings, ...oidc.settings, ...settings }, loadProfile);
    const profile = factor === 1 && options.profile;
    const gateway = await launch({}, profile ? join(profile, 'load.cpuprofile') : undefined);
    stops.push(gateway.stop);

    /** A bound LDAP connection that is not the gateway's. */
    async function connect() {
      const client = new Client({ url: slapd.url, timeout: 60_000 });
      stops.push(() => client.unbind());
      await client.bind(slapd.bindDn, slapd.password);
      return client;
    }
    return { directory, entries, oracle: new Oracle(directory), slapd, gateway, launch, connect };
  }

  return {
    options,
    oidc,
    folder,
    onClose: (stop: () => Promise<unknown>) => void stops.push(stop),
    /** The same sequence for each caller, whichever benchmarks ran before. */
    random: () => seeded(options.seed + 2),

    /** The reference directory times `factor` in slapd, with a gateway. Benchmarks share it. */
    site(factor = 1) {
      if (!sites.has(factor)) sites.set(factor, openSite(factor));
      return sites.get(factor)!;
    },

    /** Runs a file of ../processes, for the caller to stop. */
    start: <M extends Record<string, (argument: never) => unknown>>(name: string) =>
      startChild<M>(join(folder, `test/bench/processes/${name}.js`)),

    /** Warms each up, then runs one at a time, in an order that turns round each round. */
    async race<K extends string>(unit: string, contenders: Record<K, Contender>) {
      const entrants = Object.entries<Contender>(contenders).map(([name, contender]) => ({
        name,
        contender,
        samples: [] as number[],
      }));
      for (const { contender } of entrants) await contender(2 * options.duration);
      for (let round = 0; round < options.rounds; round++) {
        for (const { contender, samples } of entrants) {
          samples.push(await contender(options.duration));
        }
        entrants.reverse();
      }
      const figures = entrants.map(({ name, samples }) => [name, median(samples, unit)]);
      return Object.fromEntries(figures) as Record<K, Figure>;
    },

    async [Symbol.asyncDispose]() {
      for (const stop of stops.splice(0).reverse()) await stop().catch(console.error);
    },
  };
}

/** Joins records, since a write for each would be slow, and reports how many there were. */
function* chunks(records: Iterable<string>, counted: (count: number) => void) {
  let [chunk, count] = ['', 0];
  for (const record of records) {
    chunk += record;
    if (++count % 5000 > 0) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
  counted(count);
}
