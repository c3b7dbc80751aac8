// `npm run screenshots`: takes the README's pictures in real VS Code, on the sample lake.
import path from 'node:path';
import { beforeAll, test } from 'vitest';
import { root } from '../../scripts/lib/project.mjs';
import { writeSampleLake } from '../../scripts/lib/sample-lake.mjs';
import { expectText, useEditor } from '../support/editor';
import { tempFolder } from '../support/temp';

const editor = useEditor({ settings: { 'window.title': '${rootName}', 'breadcrumbs.enabled': false } });
const lake = path.join(tempFolder(), 'sample-lake');

async function shoot(name: string) {
  await editor.page.mouse.move(700, 890);
  await editor.page.waitForTimeout(800);
  await editor.page.screenshot({
    path: path.join(path.join(root, 'media', 'screenshots'), `${name}.png`),
  });
}

async function useTheme(name: string, bodyClass: string) {
  await editor.useTheme(name);
  await editor.view.locator(`body.${bodyClass}`).waitFor();
}

beforeAll(async () => {
  await writeSampleLake(lake);
  await editor.open(lake);
  await editor.showSidebar('Lakescope');
  await editor.expand('orders', 'year=2025', 'quarter=1', 'reference', 'Problems');
  const sash = await editor.sidebar.boundingBox();
  await editor.page.mouse.move(sash.x + sash.width, 600);
  await editor.page.mouse.down();
  await editor.page.mouse.move(sash.x + 370, 600, { steps: 4 });
  await editor.page.mouse.up();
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
