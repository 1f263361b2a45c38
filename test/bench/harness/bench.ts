import { join } from 'node:path';
import { startOidc } from '../../support/oidc.ts';
import { startChild } from './child.ts';
import { startDirectoryServer } from './directory-server.ts';
import { launchGateway, type LaunchOptions } from './gateway-process.ts';
import { seeded } from './random.ts';
import type { Style } from './reference-directory.ts';
import { median, type Figure, type Row } from './report.ts';

export interface BenchOptions {
  seed: number;
  scale: number;
  /** The seconds of one round. */
  duration: number;
  rounds: number;
  /** The start of the paths of the CPU profiles. */
  profile?: string;
}

/** What each benchmark's file exports as `measure`. It leaves a shared site as it found it. */
export type Benchmark = (bench: Bench) => Promise<Row[]>;

/** Works for about that long, verifies its answers, and gives one figure. */
export type Contender = (seconds: number) => Promise<number>;

export type Bench = Awaited<ReturnType<typeof openBench>>;
export type Server = Awaited<ReturnType<Bench['newServer']>>;
export type Site = Awaited<ReturnType<Bench['site']>>;

/** A measurement that takes seconds has at most this many rounds. */
const MOST_LONG_ROUNDS = 3;
const WARM_UP_ROUNDS = 3;

/** The benchmarks' tools for one style of directory. `folder` contains the build. */
export async function openBench(folder: string, style: Style, options: BenchOptions) {
  const oidc = await startOidc();
  const stops: (() => Promise<unknown>)[] = [oidc.stop];
  const sites = new Map<number, ReturnType<typeof openSite>>();
  let launches = 0;

  /** The reference directory times `factor` in a new slapd, which the caller may change and stop. */
  async function newServer(factor: number, { withEverybody = false } = {}) {
    const recipe = { style, seed: options.seed, scale: options.scale * factor, withEverybody };
    const server = await startDirectoryServer(folder, recipe);
    stops.push(server[Symbol.asyncDispose]);

    /** A gateway on this directory, for the caller to stop. */
    function launch(settings: object = {}, launchOptions?: LaunchOptions) {
      const profile = options.profile && `${options.profile}-${++launches}`;
      const all = { ...server.settings, ...oidc.settings, ...settings };
      return launchGateway(folder, all, { profile, ...launchOptions });
    }
    return { ...server, launch };
  }

  async function openSite(factor: number) {
    const server = await newServer(factor);
    const gateway = await server.launch();
    stops.push(gateway.stop);
    return { ...server, gateway };
  }

  return {
    style,
    options,
    longRounds: Math.min(options.rounds, MOST_LONG_ROUNDS),
    oidc,
    folder,
    newServer,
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
      for (const { contender } of entrants) await contender(WARM_UP_ROUNDS * options.duration);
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
