import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { declare, read } from '../pipelines/lakes';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { folderWith } from '../support/temp';

const MARKUP = '<img src=x onerror=alert(1)>';

describe.skipIf(!hasEditor)('importing, and declared pipelines', () => {
  const editor = useEditor();
  const lake = declare(
    {
      orders: {
        sources: { rows: { path: 'in', incremental: 'files' }, shops: 'shops.csv' },
        checks: [{ reference: 'shop', in: 'shops' }],
        outputs: 'out',
      },
    },
    {
      'Bank Export.csv': Buffer.from(
        `Konto 123\r\n\r\nTag;Betrag;Nr;Text\r\n01/02/2026;1.234,50;17;M\xfcller\r\n03/02/2026;(19,99);18;${MARKUP}\r\nkaputt\r\n`,
        'latin1',
      ),
      'in/1.csv': 'id,shop\n1,A\n2,B\n',
      'shops.csv': 'shop,name\nA,a\n',
    },
  );
  const button = (name: string | RegExp) => editor.view.getByRole('button', { name, exact: true });
  const lens = (name: string | RegExp) =>
    editor.page.locator('.codelens-decoration').getByRole('button', { name, exact: true });

  beforeAll(async () => {
    await editor.open(lake);
    await editor.showSidebar('Explorer');
  });

  test('a file is previewed, its question answered and a type corrected, and then imported', async () => {
    await editor.contextMenu('Bank Export.csv', 'Import to Parquet…');
    const preview = editor.view.getByRole('region', { name: 'Preview' });
    await expectText(
      preview,
      /"01\/02\/2026".*could have the day or the month first[^]*windows-1252[^]*1234.50\s+17\s+Müller[^]*kaputt/,
    );
    await expectText(preview, MARKUP);
    await expectText(editor.view.getByLabel('Delimiter', { exact: true }).last(), 'Detected: semicolon');
    expect(await button('Import 2 rows').isDisabled()).toBe(true);
    await editor.view.getByLabel('Dates', { exact: true }).last().selectOption('month first');
    await editor.view.getByLabel('Type of nr').selectOption('as text');
    await editor.view.getByLabel('Add a partition column').selectOption('month(tag)');
    await expectText(editor.view.locator('.first-rows tbody'), '2026-01-02');
    await expect.poll(() => button('Import 2 rows').isDisabled()).toBe(false);
    await button('Import 2 rows').click();
    await button('Open the dead letters').click();
    await expect
      .poll(async () => (await editor.gridRows().catch(() => []))[0]?.slice(1, 4))
      .toEqual(['6', '1 field, where the header has 4', 'kaputt']);
    expect(await read(lake, 'bank_export', 'tag_month, betrag, typeof(nr)')).toEqual([
      '2026-01 1234.50 VARCHAR',
      '2026-03 -19.99 VARCHAR',
    ]);
  });

  test('a pipeline is tried and run from its lens', async () => {
    await editor.openText('lakescope.yaml');
    await lens('Dry run').click();
    await expectText(editor.page.locator('.monaco-dialog-box'), /Would read 2 rows of 2 files, reject 1 and write 1/);
    await editor.page.keyboard.press('Escape');
    expect(fs.existsSync(path.join(lake, 'out'))).toBe(false);
    await lens(/Run$/).click();
    await expectText(editor.notifications, 'orders: 1 row written, 1 rejected');
    await lens('Dead letters').click();
    await expect.poll(async () => (await editor.gridRows().catch(() => []))[0]?.[2]).toBe('shop is not in shops');
  });

  test('the Jobs view lists it, and replays its dead letters after a fix', async () => {
    folderWith({ 'shops.csv': 'shop,name\nA,a\nB,b\n' }, lake);
    await editor.showSidebar('Lakescope');
    await expectText(editor.item('orders'), 'append');
    await editor.contextMenu('orders', 'Replay Dead Letters…');
    await expect.poll(() => read(lake).catch(() => [])).toEqual(['1 A', '2 B']);
    await expectText(editor.view.locator('.state'), 'No rows');
  });
});
