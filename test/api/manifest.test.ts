import path from 'node:path';
import { expect, test } from 'vitest';
import { readJson, root } from '../../scripts/lib/project.mjs';
import { configJsonSchema } from '../../src/payments/config-schema';

test('the JSON Schema that ships is the one that settings are checked with (npm run schema)', () => {
  const [{ url }] = readJson(path.join(root, 'package.json')).contributes.yamlValidation;
  expect(readJson(path.join(root, url))).toEqual(configJsonSchema());
});
