import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.mjs';

export default defineConfig({
  test: {
    ...base.test,
    projects: undefined,
    fileParallelism: false,
    include: ['test/screenshots/{inspecting,payments,optimizing,advising,importing}.ts'],
    globalSetup: 'test/support/install-editor.ts',
  },
});
