import { mkdir } from 'node:fs/promises';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { openBench, type Bench, type Benchmark, type BenchOptions } from './harness/bench.ts';
import { digits, failedRow, TABLE_HEAD, tableRow } from './harness/report.ts';

/** The files beside this one, in the order in which they run. */
const NAMES = [
  'http',
  'all-roles',
  'checks',
  'in-process',
  'live',
  'start',
  'memory',
  'reload',
  'grant',
  'events',
  'paging',
  'soak',
  'ldap-listener',
  'ten-times',
];

const between = (least: number, most: number) => (text: string) => {
  if (Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Expected a number from ${least} to ${most}.`);
};

const program = new Command('npm run bench --')
  .description('Measures the gateway beside its baselines, and prints a Markdown table.')
  .addArgument(new Argument('[names...]', 'the benchmarks to run; all by default').choices(NAMES))
  .option('--skip <names...>', 'benchmarks to leave out, such as ten-times')
  .option('--scale <factor>', 'the size of the directory', between(0.01, 10), 1)
  .option('--seed <number>', 'decides the directory and the questions', between(0, 2 ** 31), 1)
  .option('--duration <seconds>', 'the length of one round', between(0.05, 600), 1)
  .option('--rounds <count>', 'rounds for each contender', between(1, 100), 5)
  .option('--profile <folder>', "write the gateway's CPU profiles there", (path) => resolve(path))
  .parse();

const { skip = [], ...options } = program.opts<BenchOptions & { skip?: string[] }>();
const unknown = skip.find((name) => !NAMES.includes(name));
if (unknown) program.error(`error: --skip takes some of ${NAMES.join(', ')}, not ${unknown}`);
const asked = program.args.length > 0 ? program.args : NAMES;

async function heading(bench: Bench) {
  const { directory, entries } = await bench.site();
  const [users, all] = [directory.users, entries].map((count) => count.toLocaleString('en-US'));
  return [
    `\`${['npm run bench --', ...process.argv.slice(2)].join(' ').replace(/ --$/, '')}\``,
    `on ${availableParallelism()} cores of ${cpus()[0]?.model.trim()}`,
    `with ${digits(totalmem() / 2 ** 30)} GiB and Node ${process.versions.node}:`,
    `${users} users in ${all} entries.`,
    ...(options.profile ? ['The profiler slowed the gateway.'] : []),
  ].join(' ');
}

async function runBenchmark(bench: Bench, name: string) {
  const { measure }: { measure: Benchmark } = await import(`./${name}.ts`);
  if (!options.profile) return measure(bench);
  const { gateway } = await bench.site();
  await gateway.call('startProfile');
  try {
    return await measure(bench);
  } finally {
    await gateway.call('saveProfile', join(options.profile, `${name}.cpuprofile`));
  }
}

if (options.profile) await mkdir(options.profile, { recursive: true });
await using bench = await openBench(options);
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => void bench[Symbol.asyncDispose]().finally(() => process.exit(130)));
}

const lines = [await heading(bench), '', TABLE_HEAD];
for (const name of NAMES.filter((name) => asked.includes(name) && !skip.includes(name))) {
  const startedAt = performance.now();
  const rows = await runBenchmark(bench, name).then(
    (measured) => measured.map(tableRow),
    (error) => {
      console.error(error);
      process.exitCode = 1;
      return [failedRow(name)];
    },
  );
  console.error(`${name}, in ${digits((performance.now() - startedAt) / 1000)} s`);
  console.error(rows.join('\n'));
  lines.push(...rows);
}
console.log(`\n${lines.join('\n')}`);
