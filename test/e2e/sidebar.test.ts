import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';

const orders = parquet({ id: [1, 2, 3], total: [1.5, 2.5, 3.5] });
const users = parquet({ name: ['x'] });
const deltaLog = [
  { protocol: { minReaderVersion: 1 } },
  { metaData: { schemaString: '{"type":"struct","fields":[{"name":"name","type":"string"}]}', partitionColumns: [] } },
  { add: { path: 'live.parquet' } },
];

describe.skipIf(!hasEditor)('the sidebar and the small-file report', () => {
  const editor = useEditor({ settings: { 'lakescope.targetFileSize': '256MB' } });
  const lake = folderWith({
    ...Object.fromEntries(
      [10, 2].flatMap((day) => range(day).map((part) => [`orders/day=${day}/part-${part}.parquet`, orders])),
    ),
    'orders/day=30/part-0.parquet': orders,
    'orders/day=2/part-9.parquet': orders.subarray(0, 40),
    'orders/_SUCCESS': '',
    'ledger/live.parquet': users,
    'ledger/removed.parquet': users,
    'ledger/_delta_log/00000000000000000000.json': deltaLog.map((action) => JSON.stringify(action)).join('\n'),
    'users.parquet': users,
    'node_modules/m/x.parquet': users,
  });

  beforeAll(async () => {
    await editor.open(lake);
    await editor.showSidebar('Lakescope');
  });

  test('lists tables with their figures, then partitions and files in natural order', async () => {
    await expect.poll(() => editor.itemLabels()).toEqual(['ledger', 'orders', 'users.parquet', 'Problems']);
    await expectText(editor.item('orders'), /KB · 13 files · 39 rows/);
    await expectText(editor.item('ledger'), /Delta · .* · 1 file · 1 row/);
    await editor.expand('orders', 'day=2');
    await expect
      .poll(async () => (await editor.itemLabels()).slice(2, 7))
      .toEqual(['day=2', 'part-0.parquet', 'part-1.parquet', 'day=10', 'day=30']);
  });

  test('a problem names its cause, and opens to say more', async () => {
    await editor.expand('Problems');
    await expectText(editor.item('part-9.parquet'), 'Truncated or half-written');
    await editor.item('part-9.parquet').click();
    await expectText(editor.view.getByRole('alert'), /Incomplete file\s+Truncated or half-written/);
  });

  test("a file's context menu opens the inspector", async () => {
    await editor.closeEditors();
    await editor.contextMenu('part-1.parquet', 'Inspect Parquet File');
    await expectText(editor.view.locator('.header'), /part-1.parquet\s+3 rows · 2 columns · 1 row group/);
  });

  test('a partition opens as rows, with its value and a word on the bad file', async () => {
    await editor.closeEditors();
    await editor.contextMenu('day=2', 'Open Table Rows');
    await expect
      .poll(async () => (await editor.gridRows()).slice(-2))
      .toEqual([
        ['2', '2.5', '2'],
        ['3', '3.5', '2'],
      ]);
    await expectText(editor.view.locator('.row-count'), '6 rows');
    await expectText(editor.view.locator('.notice'), '1 file could not be read');
  });

  test('a whole table opens from the palette', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: Open Table Rows');
    await editor.pick('orders');
    await expectText(editor.view.locator('.header'), '39 rows · 13 files');
  });

  test('once sorted, it stays as it was while the table grows, until asked', async () => {
    await editor.view.locator('.header-text', { hasText: 'total' }).click();
    await editor.view.locator('.chip').waitFor();
    folderWith({ 'orders/day=99/part-0.parquet': orders }, lake);
    await expectText(editor.view.locator('.notice'), 'has changed since it was sorted');
    await expectText(editor.view.locator('.row-count'), '39 rows');
    await editor.view.getByText('Show it as it is now').click();
    await expectText(editor.view.locator('.row-count'), '42 rows');
    await expectText(editor.item('orders'), '14 files');
    fs.rmSync(path.join(lake, 'orders', 'day=99'), { recursive: true });
    await expectText(editor.item('orders'), '13 files');
  });

  test('the report on a table shows files now and after, worst partition first', async () => {
    await editor.closeEditors();
    await editor.contextMenu('orders', 'Show Small-File Report');
    await expectText(
      editor.view.locator('.findings'),
      /13 of 13 files.*under 64 MB[^]*to 256 MB would leave an estimated 3 files[^]*only file of its partition/,
    );
    await expectText(
      editor.view.getByRole('grid', { name: 'Worst partitions' }),
      /day=10\s+compact\s+10\s+1[^]*day=2[^]*day=30\s+only file/,
    );
    await expectText(editor.view.locator('.histogram'), '13');
    expect(await editor.view.locator('.tile').count()).toBe(3);
  });

  test('the report and the tree follow changes on disk', async () => {
    folderWith({ 'orders/day=30/part-1.parquet': orders, 'fresh/part-0.parquet': users }, lake);
    await expectText(editor.view.locator('.findings'), '14 of 14 files');
    await expectText(editor.item('orders'), '14 files');
    await editor.item('fresh').waitFor();
    fs.rmSync(path.join(lake, 'fresh'), { recursive: true });
    await editor.item('fresh').waitFor({ state: 'detached' });
  });

  test.each([
    ['Markdown', /#\sSmall-file\sreport/],
    ['JSON', /"findings"/],
  ])('the report exports as %s', async (format, content) => {
    await editor.view.getByRole('button', { name: `Export ${format}` }).click();
    await expectText(editor.page.locator('.editor-instance .view-lines'), content);
    await editor.command('View: Revert and Close Editor');
  });

  test('the report comes back after a reload of the window, and its treemap leads to rows by keyboard', async () => {
    await Promise.all([editor.page.waitForEvent('load'), editor.command('Developer: Reload Window')]);
    await editor.view.locator('.tile').first().press('ArrowRight');
    await expectText(editor.view.locator('.readout'), /orders\/day=(2|30) · 2 files, 1 after compaction/);
    await editor.page.keyboard.press('Enter');
    await expectText(editor.page.locator('.tabs-container .tab.active'), /Rows: orders\/day=/);
    await expectText(editor.view.locator('.row-count'), '6 rows');
  });

  test("the Explorer's menus inspect a file and report on a folder", async () => {
    await editor.closeEditors();
    await editor.showSidebar('Explorer');
    await editor.contextMenu('users.parquet', 'Inspect Parquet File');
    await expectText(editor.view.locator('.header'), /users.parquet\s+1 row/);
    await editor.closeEditors();
    await editor.contextMenu('ledger', 'Show Small-File Report');
    await expectText(editor.view.getByRole('table', { name: 'Tables' }), /ledger\s+delta\s+1/);
  });

  test('with no data it welcomes, until there is some', async () => {
    const empty = tempFolder();
    await editor.open(empty);
    await editor.showSidebar('Lakescope');
    await expectText(editor.sidebar, 'There is no Parquet data in this workspace');
    folderWith({ 'first.parquet': users }, empty);
    await editor.item('first.parquet').waitFor();
  });

  test('each root of a workspace is a lake, and a long list is paged', async () => {
    const many = folderWith(Object.fromEntries(range(503).map((part) => [`t/part-${part}.parquet`, users])));
    const folders = [
      { name: 'first', path: lake },
      { name: 'second', path: many },
    ];
    await editor.openWorkspace(folders);
    await editor.showSidebar('Lakescope');
    await expect
      .poll(() => editor.itemLabels())
      .toEqual(['first', 'ledger', 'orders', 'users.parquet', 'Problems', 'second', 't']);
    await editor.expand('t');
    await editor.item('part-0.parquet').waitFor();
    const toEnd = () => editor.sidebar.getByRole('tree').press('End');
    await toEnd();
    await editor.item('Show more').click();
    await editor.item('Show more').waitFor({ state: 'detached' });
    await toEnd();
    await editor.item('part-502.parquet').waitFor();
  });
});

describe.skipIf(!hasEditor)('an untrusted workspace', () => {
  const editor = useEditor({ workspaceTrust: true, settings: { 'security.workspace.trust.startupPrompt': 'never' } });

  test('can be inspected, and is left as it was', async () => {
    const lake = folderWith({ 'orders.parquet': orders });
    await editor.open(lake);
    await expectText(editor.page.locator('.statusbar'), 'Restricted Mode');
    await editor.showSidebar('Lakescope');
    await editor.item('orders.parquet').click();
    await editor.tab('Rows');
    await expect.poll(() => editor.gridRows()).toHaveLength(3);
    await editor.command('Lakescope: Generate Payments');
    await expectText(editor.notifications, 'only reads in Restricted Mode');
    expect(fs.readdirSync(lake)).toEqual(['orders.parquet']);
  });
});
