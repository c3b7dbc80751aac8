import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { appendAsOther, idsIn, idTable, logOf, storedFiles } from '../delta/tables';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { parquet } from '../support/parquet';
import { hasPython } from '../support/python';
import { s3Server } from '../support/s3';
import { folderWith } from '../support/temp';

describe.skipIf(!hasEditor || !hasPython)('Delta tables and S3', () => {
  const editor = useEditor();
  const server = s3Server();
  const lake = folderWith({ 'plain/a.parquet': parquet({ n: [1] }), 'plain/b.parquet': parquet({ n: [2] }) });
  const orders = path.join(lake, 'orders');
  const button = (name: string | RegExp) => editor.view.getByRole('button', { name, exact: true });
  const confirm = (name: string) => editor.page.locator('.monaco-dialog-box').getByRole('button', { name }).click();

  beforeAll(async () => {
    await idTable(4, orders);
    appendAsOther(orders, [100, 101]);
    await server.peer('upload', orders, 'bucket', 'lake/far', true);
    await editor.open(lake);
    await editor.showSidebar('Lakescope');
  });

  test('versions show what each commit changed, and open the table as it was', async () => {
    await editor.contextMenu('orders', 'Show Versions');
    await expectText(editor.view.getByRole('region', { name: 'Changed files' }), /added\s+day=1\/other-100.parquet/);
    await editor.look('versions');
    await button('Compare with the one before').click();
    await expectText(editor.view.locator('h1'), 'orders@v0 ↔ orders@v1');
    await expectText(editor.view.locator('body'), /100\s+1\s+101/);
    await editor.contextMenu('orders', 'Show Versions');
    await editor.view.getByRole('row', { name: /^0 / }).dblclick();
    await expectText(editor.view.locator('header'), /orders@v0\s+40 rows/);
  });

  test('a Delta table is optimized, and vacuumed before its time only after a warning', async () => {
    await editor.closeEditors();
    await editor.contextMenu('orders', 'Optimize Table…');
    await expectText(editor.view.getByRole('form'), 'Deleted rows');
    await button(/^Rewrite/).click();
    await expectText(editor.view.locator('.outcome'), '42 rows verified and committed');
    await editor.tab('History');
    await editor.view.getByLabel('Retention period').selectOption('of any age');
    await expectText(editor.view.locator('.notice'), 'keeps removed files for 168 hours');
    await editor.look('delta-vacuum');
    await button(/^Delete 5 files/).click();
    await confirm('Delete');
    await expectText(editor.view.locator('.notice.pass'), 'Deleted 5 unused files');
    expect([storedFiles(orders).length, (await idsIn(orders)).length]).toEqual([2, 42]);
  });

  test('a folder is converted, and gets a checkpoint', async () => {
    await editor.contextMenu('plain', 'Convert to Delta…');
    await confirm('Convert');
    await expectText(editor.item('plain'), 'Delta');
    await editor.contextMenu('plain', 'Write Delta Checkpoint');
    await expect.poll(() => fs.readdirSync(logOf(path.join(lake, 'plain')))).toContain('_last_checkpoint');
  });

  test('an S3 lake is added, read, pinned and removed, and offers nothing that writes', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: Add S3 Lake…');
    await editor.answer('Location', 's3://bucket/lake/');
    await editor.answer('Endpoint', server.endpoint);
    await editor.pick('None');
    await editor.item('s3://bucket/lake').waitFor();
    expect(server.seen).toEqual([]);
    await editor.expand('s3://bucket/lake', 'far', 'day=1');
    await editor.item('other-100.parquet').click();
    await expectText(editor.view.locator('header'), /other-100.parquet[^]*2 rows/);
    const menu = await editor.menuOf('far');
    expect(menu).toContain('Show Versions');
    expect(menu).not.toMatch(/Optimize|Vacuum|Checkpoint|Reveal/);
    await editor.contextMenu('far', 'Open Table Rows');
    await expect.poll(async () => (await editor.gridRows().catch(() => [])).length).toBeGreaterThan(9);
    await editor.contextMenu('far', 'Pin Table in S3 Cache');
    await expectText(editor.view.getByRole('table'), 's3://bucket/lake/far');
    await expectText(editor.view.locator('.stats'), /[1-9]\d* LIST, [1-9]\d* GET/);
    await editor.look('cache');
    await button('Unpin').click();
    await editor.view.getByRole('table').waitFor({ state: 'detached' });
    await editor.contextMenu('s3://bucket/lake', 'Remove S3 Lake');
    await editor.item('s3://bucket/lake').waitFor({ state: 'detached' });
  });
});
