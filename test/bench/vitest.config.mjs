import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.mjs';

export default defineConfig({
  test: {
    ...base.test,
    projects: undefined,
    testTimeout: 600_000,
    include: ['test/bench/editor.ts'],
    globalSetup: 'test/support/install-editor.ts',
  },
});
