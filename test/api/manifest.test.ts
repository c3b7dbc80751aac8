import path from 'node:path';
import { expect, test } from 'vitest';
import { readJson, root } from '../../scripts/lib/project.mjs';
import { configJsonSchema } from '../../src/payments/config-schema';

test('the JSON Schema that ships is the one that settings are checked with (npm run schema)', () => {
  const [{ url }] = readJson(path.join(root, 'package.json')).contributes.yamlValidation;
  expect(readJson(path.join(root, url))).toEqual(configJsonSchema());
});

test('every setting says what it is for, and every command that is offered exists', () => {
  const { contributes } = readJson(path.join(root, 'package.json'));
  const settings = Object.entries<Record<string, string>>(contributes.configuration.properties);
  expect(settings.filter(([, each]) => !(each.description ?? each.markdownDescription))).toEqual([]);
  const declared = contributes.commands.map(({ command }) => command);
  const offered = [...JSON.stringify(contributes).matchAll(/[cC]ommand(?:":"|:)(lakescope\.\w+)/g)].map(
    ([, command]) => command,
  );
  expect(offered.filter((command) => !declared.includes(command))).toEqual([]);
});
