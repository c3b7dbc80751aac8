// `npm run screenshots`: the inspector and the report, on the sample lake.
import { beforeAll, test } from 'vitest';
import { writeSampleLake } from '../../scripts/lib/sample-lake.mjs';
import { expectText, useEditor } from '../support/editor';
import { folderIn, shooter, SHOT_SETTINGS } from './shots';

const editor = useEditor({ settings: SHOT_SETTINGS });
const shoot = shooter(editor);
const lake = folderIn('sample-lake');

async function useTheme(name: string, bodyClass: string) {
  await editor.useTheme(name);
  await editor.view.locator(`body.${bodyClass}`).waitFor();
}

beforeAll(async () => {
  await writeSampleLake(lake);
  await editor.open(lake);
  await editor.showSidebar('Lakescope');
  await editor.expand('orders', 'year=2025', 'quarter=1', 'reference', 'Problems');
  await editor.widenSidebar(370);
});

test('rows', async () => {
  await editor.item('part-0.parquet').click();
  await expectText(editor.view.locator('.stats'), 'Rows');
  await editor.tab('Byte map');
  await shoot('byte-map');
  await editor.tab('Rows');
  await editor.view.locator('.header-text', { hasText: 'total' }).click();
  await editor.view.locator('.chip button').first().click();
  await expectText(editor.view.locator('.grid-row'), '1499.9');
  await shoot('rows');
});

test('row groups and data skipping', async () => {
  await editor.closeEditors();
  await editor.item('sensor_readings.parquet').click();
  await editor.tab('Row groups');
  await expectText(editor.view.getByRole('table', { name: 'Pages' }), 'data');
  await shoot('row-groups');
  await editor.tab('Data skipping');
  await useTheme('Light Modern', 'vscode-light');
  await editor.view.getByLabel('Column', { exact: true }).selectOption({ label: 'celsius' });
  await editor.view.getByLabel('Value to look up').fill('27.5');
  await editor.view.getByLabel('Value to look up').press('Enter');
  await expectText(editor.view.locator('.notice'), 'may hold');
  await shoot('data-skipping');
  await useTheme('Dark Modern', 'vscode-dark');
});

test('small-file report', async () => {
  await editor.closeEditors();
  await editor.command('Lakescope: Show Small-File Report');
  await editor.pick('the whole lake');
  await expectText(editor.view.locator('.findings'), 'Compacting');
  await shoot('small-files');
});
