import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dataFiles, idsIn, inspectAll, smallFiles, snapshot } from '../optimize/tables';
import { rowsOf } from '../support/api';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';

const MARKUP = '<img src=x onerror=alert(1)>, "a"';

describe.skipIf(!hasEditor)('the Optimize view', () => {
  const editor = useEditor();
  const lake = tempFolder();
  const at = (name: string) => path.join(lake, name);
  const plan = () => editor.view.getByRole('region', { name: 'Plan' });
  const button = (name: string | RegExp) => editor.view.getByRole('button', { name, exact: true });
  const choose = (label: string, option: string) =>
    editor.view.getByLabel(label, { exact: true }).last().selectOption({ label: option });

  async function openOn(table: string, entry = 'Optimize Table…') {
    await editor.closeEditors();
    await editor.contextMenu(table, entry);
  }

  beforeAll(async () => {
    smallFiles(['day=1', 'day=2'], 8, at('events'));
    smallFiles(['day=2020-01-01', 'day=2020-01-02', 'day=2999-01-01'], 1, at('logs'));
    folderWith(
      { 'part-0.parquet': parquet({ id: [0, 1, 2], [MARKUP]: [2, 3, 1], zip: ['01', '02', '01'] }) },
      at('odd'),
    );
    folderWith({ '_delta_log/00000000000000000000.json': '' }, smallFiles([''], 2, at('managed')));
    await editor.open(lake);
    await editor.showSidebar('Lakescope');
    await editor.item('events').waitFor();
  });

  test('goes from the small-file report to a plan, a result and an undo', async () => {
    const before = snapshot(at('events'));
    await editor.command('Lakescope: Show Small-File Report');
    await editor.pick('the whole lake');
    await button('Compact events…').first().click();
    await expectText(plan(), /16 → 2[^]*day=1\s+8 → 1[^]*re-encode\s+Merging would leave tiny row groups/);
    expect(fs.readdirSync(at('events'))).toEqual(['day=1', 'day=2']);

    await button('Rewrite 16 files').click();
    await expectText(
      editor.view.locator('.outcome'),
      /160 rows verified and committed[^]*16 files\s+After\s+2 files[^]*One scan[^]*\d ms\s+After\s+\d+ ms/,
    );
    expect([dataFiles(at('events')).length, await idsIn(at('events'))]).toEqual([2, range(160)]);
    await expectText(editor.item('events'), '2 files');
    await editor.item('Optimize events').waitFor();

    await button('Undo').click();
    await expectText(plan(), /Undone: 16 files restored[^]*16 → 2/);
    expect(snapshot(at('events'))).toEqual(before);
  });

  test('a partition in the tree is optimised alone, and its history vacuums only once asked again', async () => {
    await editor.expand('events');
    await openOn('day=2');
    await button('Rewrite 8 files').click();
    await button('Done').click();
    await expectText(plan(), 'Nothing to do');
    expect(dataFiles(at('events'))).toHaveLength(9);

    await editor.tab('History');
    await button('None to delete').waitFor();
    await choose('Retention period', 'of any age');
    await button(/^Delete 10 files/).click();
    await expectText(editor.page.locator('.monaco-dialog-box'), '2 rewrites can then no longer be undone');
    expect(fs.existsSync(at('events/_lakescope/retired'))).toBe(true);
    await editor.page.locator('.monaco-dialog-box').getByRole('button', { name: 'Delete' }).click();
    await expectText(editor.view.locator('body'), /Deleted 10 retired files[^]*No retired files/);
    expect(fs.readdirSync(at('events'))).toEqual(['day=1', 'day=2']);
  });

  test('sorts by a column whose name is markup, with a codec and a bloom filter', async () => {
    await openOn('odd');
    await choose('Order', 'Sort');
    await choose('Add a column to order by', MARKUP);
    await button(/descending|ascending/).click();
    await choose('Codec', 'zstd');
    await choose('Add a bloom filter', 'zip');
    await editor.view.getByLabel('Target size').fill('huge');
    await expectText(editor.view.getByRole('alert'), 'Give a size such as 128MB');
    await editor.view.getByLabel('Target size').fill('');
    await expectText(plan(), 'codec, bloom filters, order');
    await button('Rewrite 1 file').click();
    await button('Done').waitFor();
    expect((await rowsOf(at('odd'))).map(([id]) => id)).toEqual(['1', '0', '2']);
    expect((await inspectAll(at('odd')))[0].columns[2]).toMatchObject({
      codecs: ['ZSTD'],
      chunksWith: { bloomFilter: 1 },
    });
    expect(await editor.view.locator('img').count()).toBe(0);
  });

  test('a change of type waits for consent', async () => {
    await openOn('odd');
    await choose('Partitions', 'Partition by…');
    await choose('Add a partition column', 'zip');
    await expectText(plan(), 'It is STRING, and readers will take it for numbers');
    expect(await plan().locator('vscode-button').getAttribute('disabled')).not.toBeNull();
    await editor.view.getByLabel('Allow these changes of type').click();
    await plan().locator('vscode-button:not([disabled])').click();
    await button('Done').waitFor();
    expect(dataFiles(at('odd')).map(path.posix.dirname)).toEqual(['zip=01', 'zip=02']);
  });

  test('archives old partitions after a preview, and the palette leads to the undo', async () => {
    await openOn('logs', 'Retire or Archive Old Partitions…');
    await editor.view.getByLabel('Archive folder').fill('cold');
    await expectText(editor.view.getByRole('region', { name: 'Preview' }), at('cold'));
    await button('Archive 2 partitions').click();
    await expectText(editor.view.locator('body'), /Archived 2 partitions[^]*No partition is that old/);
    expect([await idsIn(at('cold')), await idsIn(at('logs'))]).toEqual([range(20), range(10, 20)]);

    await editor.command('Lakescope: Undo a Rewrite…');
    await editor.pick('logs');
    await button(/Undo/).click();
    await expectText(editor.view.locator('body'), 'Undone: 2 files restored');
    expect([dataFiles(at('cold')), await idsIn(at('logs'))]).toEqual([[], range(30)]);
  });

  test('does not offer a table that it cannot change, and says why when given its folder', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: Optimize Table…');
    await expectText(editor.page.locator('.quick-input-list .label-name'), /^\s*events\s+logs\s+odd\s+Browse…$/);
    await editor.page.keyboard.press('Escape');
    await editor.showSidebar('Explorer');
    await editor.contextMenu('managed', 'Optimize Table…');
    await expectText(plan(), /Refused\s+The Delta log names no protocol or no schema/);
  });
});

describe.skipIf(!hasEditor)('in Restricted Mode', () => {
  const editor = useEditor({ workspaceTrust: true, settings: { 'security.workspace.trust.startupPrompt': 'never' } });

  test('a plan is shown, and not applied', async () => {
    const lake = tempFolder();
    smallFiles(['day=1'], 3, path.join(lake, 'events'));
    await editor.open(lake);
    await editor.showSidebar('Lakescope');
    await editor.contextMenu('events', 'Optimize Table…');
    await editor.view.getByRole('button', { name: 'Rewrite 3 files' }).click();
    await expectText(editor.view.getByRole('alert'), 'only reads in Restricted Mode');
    expect(fs.readdirSync(lake, { recursive: true })).toHaveLength(5);
  });
});
