import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { openBench, type Bench, type Benchmark, type BenchOptions } from './harness/bench.ts';
import { buildGateway } from './harness/build.ts';
import type { Style } from './harness/reference-directory.ts';
import { attempt, digits, hasFailed, TABLE_HEAD, tableRow } from './harness/report.ts';

const BOTH: Style[] = ['lists', 'edges'];

/** The files beside this one, in the order of the table, and the directories that each runs on. */
const BENCHMARKS: Record<string, Style[]> = {
  http: BOTH,
  'all-roles': BOTH,
  checks: BOTH,
  'in-process': BOTH,
  live: BOTH,
  provider: ['lists'],
  stalls: BOTH,
  start: BOTH,
  memory: BOTH,
  ldif: BOTH,
  reload: BOTH,
  grant: ['edges'],
  events: BOTH,
  paging: ['edges'],
  soak: ['edges'],
  'ldap-listener': ['edges'],
  'wide-grant': BOTH,
  'wide-group': ['edges'],
  'wide-revocation': BOTH,
  'wide-list': ['lists'],
  'ten-times': ['edges'],
  'ten-times-wide': BOTH,
};
const NAMES = Object.keys(BENCHMARKS);

const between = (least: number, most: number) => (text: string) => {
  if (Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Expected a number from ${least} to ${most}.`);
};

const program = new Command('npm run bench --')
  .description('Measures the gateway beside its baselines, and prints a Markdown table.')
  .argument('[names...]', `the benchmarks to run, all by default: ${NAMES.join(', ')}`)
  .option('--skip <names...>', 'benchmarks to leave out, such as ten-times')
  .addOption(new Option('--directory <style>', 'run on one directory only').choices(BOTH))
  .option('--scale <factor>', 'the size of the directory', between(0.01, 10), 1)
  .option('--seed <number>', 'decides the directory and the questions', between(0, 2 ** 31), 1)
  .option('--duration <seconds>', 'the length of one round', between(0.05, 600), 0.5)
  .option('--rounds <count>', 'rounds for each contender', between(1, 100), 5)
  .option('--profile <folder>', "write the gateway's CPU profiles there", (path) => resolve(path))
  .parse();

const { skip, directory, ...options } = program.opts<
  BenchOptions & { skip?: string[]; directory?: Style }
>();

/** A word selects the benchmark of that name, and those whose names start with it and a hyphen. */
function selectedBy(word: string) {
  const names = NAMES.filter((name) => `${name}-`.startsWith(`${word}-`));
  if (names.length === 0) program.error(`error: ${word} is none of ${NAMES.join(', ')}`);
  return names;
}

const asked = program.args.length > 0 ? program.args.flatMap(selectedBy) : NAMES;
const skipped = skip?.flatMap(selectedBy) ?? [];
const names = NAMES.filter((name) => asked.includes(name) && !skipped.includes(name));
const styles = directory ? [directory] : BOTH;
if (!names.some((name) => BENCHMARKS[name]!.some((style) => styles.includes(style)))) {
  program.error('error: these options leave no benchmark to run');
}

const heading = [
  `\`${['npm run bench --', ...process.argv.slice(2)].join(' ').replace(/ --$/, '')}\``,
  `on ${availableParallelism()} cores of ${cpus()[0]?.model.trim()}`,
  `with ${digits(totalmem() / 2 ** 30)} GiB and Node ${process.versions.node}.`,
  ...(options.profile ? ['The profiler slowed the gateway.'] : []),
].join(' ');

if (options.profile) await mkdir(options.profile, { recursive: true });
const folder = await mkdtemp(join(tmpdir(), 'bench-'));
let bench: Bench | undefined;

async function closeBench() {
  await bench?.[Symbol.asyncDispose]();
  bench = undefined;
}

async function cleanUp() {
  await closeBench();
  await rm(folder, { recursive: true, force: true });
}

async function runBenchmark(name: string, style: Style) {
  const startedAt = performance.now();
  const profile = options.profile && join(options.profile, `${name}-${style}`);
  const { measure }: { measure: Benchmark } = await import(`./${name}.ts`);
  const rows = await attempt('', async () =>
    measure((bench ??= await openBench(folder, style, { ...options, profile }))),
  );
  if (rows.some(hasFailed)) process.exitCode = 1;
  // A failure can leave a shared site changed, and a profile must cover only one benchmark.
  if (rows.some(hasFailed) || profile) await closeBench();

  const lines = rows.map((row) => tableRow(name, style, row));
  console.error(`${name} on ${style}, in ${digits((performance.now() - startedAt) / 1000)} s`);
  console.error(lines.join('\n'));
  return lines;
}

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => void cleanUp().finally(() => process.exit(130)));
}

const table = new Map(names.map((name) => [name, [] as string[]]));
try {
  await buildGateway(folder);
  for (const style of styles) {
    for (const name of names.filter((name) => BENCHMARKS[name]!.includes(style))) {
      table.get(name)!.unshift(...(await runBenchmark(name, style)));
    }
    await closeBench();
  }
} finally {
  await cleanUp();
}
console.log(['', heading, '', TABLE_HEAD, ...[...table.values()].flat()].join('\n'));
