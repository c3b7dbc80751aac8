import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.mjs';

export default defineConfig({
  test: {
    ...base.test,
    projects: undefined,
    include: ['test/screenshots/*.ts'],
    globalSetup: 'test/support/install-editor.ts',
  },
});
