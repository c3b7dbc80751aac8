import path from 'node:path';
import { defineConfig } from 'vitest/config';
import { cache } from './scripts/lib/project.mjs';

const SLOW_SUITES = ['test/e2e/**', 'test/interop/**', 'test/kafka/**', 'test/spark/**'];
// Waits only tell a hang from an answer, so they leave room for a busy machine. Speed is for the benchmarks.
const PATIENCE = 120_000;

export default defineConfig({
  test: {
    // A zone far from UTC, with an odd offset, shows up any value that passes through local time.
    // The AWS SDK must not look for credentials on the network.
    env: { TZ: 'Pacific/Chatham', AWS_EC2_METADATA_DISABLED: 'true' },
    setupFiles: ['test/support/setup.ts'],
    maxWorkers: 2,
    provide: { patience: PATIENCE },
    testTimeout: 400_000,
    hookTimeout: 600_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: SLOW_SUITES,
          globalSetup: 'test/support/build.ts',
        },
      },
      {
        extends: true,
        test: {
          name: 'interop',
          include: ['test/interop/*.test.ts'],
          globalSetup: 'test/support/install-python.ts',
        },
      },
      {
        extends: true,
        test: {
          name: 'e2e',
          // Each suite starts VS Code's server anew.
          env: { NODE_COMPILE_CACHE: path.join(cache, 'e2e', 'compiled') },
          include: ['test/e2e/*.test.ts'],
          globalSetup: ['test/support/install-editor.ts', 'test/support/install-python.ts'],
          sequence: { groupOrder: 1 },
        },
      },
      {
        extends: true,
        test: {
          name: 'kafka',
          include: ['test/kafka/*.test.ts'],
          globalSetup: 'test/support/install-kafka.ts',
          sequence: { groupOrder: 1 },
        },
      },
      {
        extends: true,
        test: {
          name: 'spark',
          include: ['test/spark/*.test.ts'],
          globalSetup: ['test/support/build.ts', 'test/support/install-spark.ts'],
        },
      },
    ],
    expect: { poll: { timeout: PATIENCE, interval: 100 } },
  },
});
