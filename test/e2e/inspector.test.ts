import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { showControls } from '../../src/common/format';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { dataPage, int32s, oneColumnFile } from '../support/handmade';
import { duckdb, parquet, range } from '../support/parquet';
import { hasShared, shared, sharedJson } from '../support/shared';
import { folderWith } from '../support/temp';

describe.skipIf(!hasEditor)('the inspector', () => {
  const editor = useEditor();
  const options = {
    rowGroupSize: 1000,
    pageSize: 2000,
    kvMetadata: [{ key: 'job', value: '{"run":9007199254740993}' }],
  };
  const lake = folderWith({
    'events.parquet': parquet({ id: range(4000), serial: range(4000).map((n) => ((n * 37) % 4000) * 2) }, options, {
      columnIndex: true,
      bloomFilter: true,
    }),
    'rotten.parquet': oneColumnFile({ rows: 1, pages: [dataPage(1, int32s(1), { checksum: 1 })] }),
    'undecodable.parquet': oneColumnFile({ rows: 3, pages: [dataPage(3, int32s(1))] }),
    'pointer.parquet': 'version https://git-lfs.github.com/spec/v1\nsize 1024\n',
    'live [1].parquet': parquet({ id: [1] }),
  });

  beforeAll(async () => {
    await duckdb(
      `COPY (SELECT {'city': 'x', 'zip': 1} AS address, 1.50 AS price) TO '${path.join(lake, 'typed.parquet')}' (FIELD_IDS auto)`,
    );
    if (hasShared) {
      for (const name of Object.keys(sharedJson('cases', 'expected.json')))
        fs.writeFileSync(path.join(lake, name), fs.readFileSync(shared('cases', name)));
      for (const name of ['uniform_encryption', 'encrypt_columns_plaintext_footer'].map(
        (stem) => `${stem}.parquet.encrypted`,
      )) {
        fs.writeFileSync(path.join(lake, name), fs.readFileSync(shared('corpus', 'parquet', name)));
      }
    }
    await editor.open(lake);
  });

  test('is the default editor, and starts with the overview', async () => {
    await editor.openFile('events.parquet');
    await expectText(editor.view.locator('.stats'), /Rows\s+4,000[^]*Row groups\s+4/);
    await expectText(
      editor.view.getByRole('region', { name: 'File' }),
      /Writer\s+hyparquet[^]*Bloom filters\s+All columns/,
    );
    await expectText(editor.view.locator('.footer-value'), '{\n  "run": 9007199254740993\n}');
  });

  test('goes from row groups to chunks to pages, by keyboard', async () => {
    await editor.view.getByRole('tab', { name: 'Overview' }).focus();
    for (const key of ['ArrowRight', 'ArrowRight', 'ArrowRight']) await editor.page.keyboard.press(key);
    await editor.view.getByRole('grid', { name: 'Row groups' }).waitFor();
    for (const key of ['Tab', 'ArrowDown', 'ArrowDown']) await editor.page.keyboard.press(key);
    await expectText(
      editor.view.getByRole('region', { name: 'Row group 2' }),
      /Rows 2,001–3,000[^]*id\s.*\s2000\s+2999\s+0\s+bloom\s*index\s+SNAPPY\s+PLAIN/,
    );
    await expectText(
      editor.view.getByRole('region', { name: 'Column chunk id' }),
      /bounds are ascending[^]*data v2\s+PLAIN\s+0\s+499/,
    );
  });

  test('the byte map leads to a chunk', async () => {
    await editor.tab('Byte map');
    await expectText(
      editor.view.getByRole('region', { name: 'The whole file' }),
      /Column data[^]*Bloom filters[^]*Page indexes[^]*Footer/,
    );
    await editor.view.locator('.band').nth(3).locator('.byte-bar > span').nth(1).click();
    await editor.view.getByRole('region', { name: 'Row group 3' }).waitFor();
    await editor.view.getByRole('region', { name: 'Column chunk serial' }).waitFor();
  });

  test('shows whether filters can skip, and which row groups may hold a value', async () => {
    await editor.tab('Data skipping');
    const notices = editor.view.locator('.notice');
    await expectText(notices, 'skip almost nothing');
    const lookUp = async (value) => {
      await editor.view.getByLabel('Value to look up').fill(value);
      await editor.page.keyboard.press('Enter');
    };
    await lookUp(String(((2500 * 37) % 4000) * 2));
    await expectText(notices, /1 of 4 row groups may hold 1000: 2\..*bloom filters 3/);
    await lookUp('abc');
    await expectText(notices, '"abc" is not a value of INT32');
    await editor.view.getByLabel('Column', { exact: true }).selectOption({ index: 0 });
    await expectText(notices, 'skip well');
    const lefts = await editor.view
      .locator('.range')
      .evaluateAll((bars) => bars.map((bar) => Math.round(parseFloat(bar.style.left))));
    expect(lefts).toEqual([0, 25, 50, 75]);
  });

  test.each([
    ['Light Modern', 'rgb(255, 255, 255)'],
    ['Dark High Contrast', 'rgb(0, 0, 0)'],
  ])('takes its colours from %s', async (theme, background) => {
    await editor.useTheme(theme);
    await expect
      .poll(() => editor.view.locator('body').evaluate((body) => getComputedStyle(body).backgroundColor))
      .toBe(background);
  });

  test('the schema is a tree with types, field ids and shares', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: Inspect Parquet File');
    await editor.search('Parquet file to inspect', 'typed');
    await editor.pick('typed.parquet');
    await editor.tab('Schema');
    const tree = editor.view.getByRole('treegrid');
    await expectText(
      tree,
      /address\s+group\s+optional\s+0[^]*city\s+BYTE_ARRAY\s+STRING\s+optional\s+1[^]*price\s+INT32\s+DECIMAL\(3,2\)[^]*%/,
    );
    await tree.getByRole('row', { name: /address/ }).press('ArrowLeft');
    await expect.poll(() => tree.locator('tbody tr').count()).toBe(2);
  });

  test('checks page checksums on request', async () => {
    await editor.openFile('rotten.parquet');
    await editor.view.getByText('Check page checksums').click();
    await expectText(
      editor.view.getByRole('region', { name: 'Page checksums' }),
      /Checksum mismatch: 1 page[^]*written with 00000001/,
    );
  });

  test('a file with bad pages shows its footer, and why its cells are missing', async () => {
    await editor.openFile('undecodable.parquet');
    await editor.tab('Rows');
    await expectText(editor.view.locator('.notice'), 'Column "x": Damaged page at byte 4');
    expect((await editor.gridRows()).flat().map((text) => text.trim())).toEqual(['not read', 'not read', 'not read']);
  });

  test('a Git LFS pointer says so, and opens once it is pulled', async () => {
    await editor.openFile('pointer.parquet');
    await expectText(editor.view.getByRole('alert'), /Git LFS pointer[^]*git lfs pull/);
    fs.writeFileSync(path.join(lake, 'pointer.parquet'), parquet({ id: [1, 2] }));
    await expectText(editor.view.locator('.header'), '2 rows');
  });

  test('reloads when the file changes, and stays on its tab', async () => {
    await editor.openFile('live [1].parquet');
    await editor.tab('Rows');
    await expect.poll(() => editor.gridRows()).toEqual([['1']]);
    fs.writeFileSync(path.join(lake, 'live [1].parquet'), parquet({ id: [7, 8], added: ['a', 'b'] }));
    await expect
      .poll(() => editor.gridRows())
      .toEqual([
        ['7', 'a'],
        ['8', 'b'],
      ]);
  });

  test.skipIf(!hasShared)('encrypted files show what is readable', async () => {
    await editor.openFile('uniform_encryption.parquet.encrypted');
    await expectText(editor.view.getByRole('alert'), /footer is encrypted[^]*AES_GCM_V1/);
    await editor.openFile('encrypt_columns_plaintext_footer.parquet.encrypted');
    await editor.tab('Rows');
    await expect
      .poll(async () => (await editor.gridRows())[0]?.slice(0, 5).map((text) => text.trim()))
      .toEqual(['true', expect.any(String), '["0","1000000000000"]', expect.any(String), 'encrypted']);
  });

  test.each(Object.entries(sharedJson('cases', 'expected.json')))(
    'the grid shows %s exactly',
    async (name, { columns, rows }) => {
      await editor.openFile(name);
      await editor.tab('Rows');
      await expect.poll(() => editor.view.locator('.header-name').allTextContents()).toEqual(columns);
      const shown = (cell) => (typeof cell === 'string' ? showControls(cell) : JSON.stringify(cell));
      await expect.poll(() => editor.gridRows()).toEqual(rows.map((row) => row.map(shown)));
      expect(await editor.view.locator('.grid .null').count()).toBe(rows.flat().filter((cell) => cell === null).length);
      if (rows.length === 0) await expectText(editor.view.locator('.grid-message'), 'No rows');
    },
  );
});
