import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const apart = ['model', 'servers', 'browser', 'package'];

export default defineConfig({
  // graphql ships two builds that reject each other's objects; use the one that Node loads.
  resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
  test: {
    // The tests wait on servers as much as they compute.
    maxWorkers: availableParallelism() + 1,
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
    projects: [
      {
        extends: true,
        test: {
          name: 'gateway',
          // Loading and warming the gateway again for each file would double the time.
          isolate: false,
          globalSetup: 'test/support/scratch.ts',
          include: ['test/**/*.test.ts'],
          exclude: apart.map((name) => `test/${name}/**`),
        },
      },
      ...apart.map((name) => ({
        extends: true as const,
        test: { name, include: [`test/${name}/**/*.test.ts`], fileParallelism: false },
      })),
    ],
  },
});
