import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { duckdb, parquet, range } from '../support/parquet';
import { folderWith } from '../support/temp';

describe.skipIf(!hasEditor)('the grid', () => {
  const editor = useEditor();
  const lake = folderWith({
    'wide.parquet': parquet(Object.fromEntries(range(2000).map((column) => [`c${column}`, range(60, 1000 * column)]))),
    'notes.txt': 'another tab',
  });
  const grid = () => editor.view.locator('.grid');
  const button = (name: string) => editor.view.getByRole('button', { name, exact: true });
  const firstColumn = async () => (await editor.gridRows()).map(([cell]) => cell);
  const openRows = async (file: string) => {
    await editor.openFile(file);
    await editor.tab('Rows');
    await expect.poll(async () => (await firstColumn())[0]).toBeTruthy();
  };

  beforeAll(async () => {
    await duckdb(
      `COPY (SELECT i AS id FROM range(100000000) t(i)) TO '${path.join(lake, 'tall.parquet')}' (PARQUET_VERSION V2)`,
    );
    const rows = `(1, 9.50, '=1+1', [{'sku': 'a'}], 'PAR\\x00'::BLOB), (2, 100.00, 'plain', [], NULL), (3, -0.10, NULL, NULL, NULL)`;
    await duckdb(
      `COPY (FROM (VALUES ${rows}) t(id, price, note, items, bytes)) TO '${path.join(lake, 'small.parquet')}'`,
    );
    await editor.open(lake);
  });

  test('reaches the last of 100 million rows by scrollbar, and moves a row at a time by wheel', async () => {
    await openRows('tall.parquet');
    await grid().evaluate((element) => (element.scrollTop = element.scrollHeight));
    await expect.poll(async () => (await firstColumn()).at(-1)).toBe('99999999');
    const [top] = await firstColumn();
    await grid().hover();
    await editor.page.mouse.wheel(0, -66);
    await expect.poll(async () => (await firstColumn())[0]).toBe(String(top - 3));
  });

  test('reaches any row by keyboard and by number', async () => {
    await grid().press('Control+Home');
    await expect.poll(async () => (await firstColumn())[0]).toBe('0');
    await grid().press('Control+End');
    await expectText(editor.view.locator('.cell.active'), '99999999');
    await grid().press('Control+g');
    await editor.page.keyboard.type('54,321,001\n');
    await expectText(editor.view.locator('.cell.active'), '54321000');
  });

  test('keeps its place while its tab is hidden', async () => {
    const before = await firstColumn();
    await editor.showSidebar('Explorer');
    await editor.item('notes.txt').dblclick();
    await expectText(editor.page.locator('.editor-instance .view-lines'), /another\stab/);
    await editor.page.locator('.tabs-container .tab', { hasText: 'tall.parquet' }).click();
    await expect.poll(firstColumn).toEqual(before);
    await expectText(editor.view.locator('.cell.active'), '54321000');
    await editor.page.keyboard.press('ArrowDown');
    await expectText(editor.view.locator('.cell.active'), '54321001');
  });

  test('a selection dragged past the edge scrolls on', async () => {
    const box = await grid().boundingBox();
    await editor.page.mouse.move(box.x + 150, box.y + 200);
    await editor.page.mouse.down();
    await editor.page.mouse.move(box.x + 150, box.y + box.height + 8, { steps: 5 });
    await expect.poll(async () => Number((await firstColumn())[0])).toBeGreaterThan(54_321_010);
    await editor.page.mouse.up();
  });

  test('a long sort shows in the status bar, where it can be cancelled and the log read', async () => {
    await editor.view.locator('.header-text').click();
    await expectText(editor.statusItem, /tall.parquet: Reading sort keys \d+%/);
    await editor.statusItem.click();
    await editor.pick('Cancel: ');
    await expectText(editor.view.getByRole('alert'), 'Cancelled');
    await editor.statusItem.waitFor({ state: 'hidden' });
    await editor.view.getByText('Try again').click();
    await editor.statusItem.click();
    await editor.pick('Show Log');
    await expectText(editor.page.locator('.part.panel .view-lines'), /tall.parquet:\scancelled\safter/);
  });

  test('a killed worker costs that job, and the next request gets a new one', async () => {
    const log = await editor.page.locator('.part.panel .view-lines').innerText();
    process.kill(Number(/\(process\s(\d+)\)/.exec(log)[1]), 'SIGKILL');
    await expectText(editor.view.getByRole('alert'), 'The worker stopped');
    await button('Remove id').click();
    await expect.poll(async () => (await firstColumn())[0]).toBe('0');
    await editor.command('View: Toggle Panel Visibility');
  });

  test('copes with 2,000 columns, drawing only those in view', async () => {
    await openRows('wide.parquet');
    await grid().press('Control+End');
    await expectText(editor.view.locator('.cell.active'), '1999059');
    expect(await editor.view.getByRole('columnheader').count()).toBeLessThan(20);
    await button('Columns').click();
    await editor.page.keyboard.type('c777\n');
    await expectText(editor.view.locator('.cell.active'), '777059');
  });

  test('sorts by a click or by keyboard', async () => {
    await openRows('small.parquet');
    await editor.view.locator('.header-text', { hasText: 'price' }).click();
    await expect.poll(firstColumn).toEqual(['3', '1', '2']);
    for (const key of ['ArrowUp', 'Enter']) await grid().press(key);
    await expect.poll(firstColumn).toEqual(['2', '1', '3']);
    await grid().press('Enter');
    await expect.poll(firstColumn).toEqual(['1', '2', '3']);
  });

  test('filters, and says what is wrong with a value', async () => {
    await grid().press('Control+f');
    await editor.view.getByLabel('Operator').selectOption({ label: '>' });
    await editor.view.getByLabel('Value').fill('cheap');
    await editor.view.getByLabel('Value').press('Enter');
    await expectText(editor.view.getByRole('alert'), /"cheap" is not a value of DECIMAL/);
    await button('price > cheap').click();
    await editor.view.getByLabel('Value').fill('9.5');
    await editor.view.getByText('Apply').click();
    await expect.poll(firstColumn).toEqual(['2']);
    await expectText(editor.view.locator('.row-count'), '1 of 3 rows');
    await button('Remove price > 9.5').click();
    await expect.poll(firstColumn).toHaveLength(3);
  });

  test('expands nested and binary cells', async () => {
    await editor.view.locator('#cell-0-3').dblclick();
    const details = editor.view.getByRole('complementary');
    await expectText(details, /1 item[^]*sku a[^]*Row 1 of the file/);
    await grid().press('ArrowRight');
    await expectText(details, /50 41 52 00 +PAR\.[^]*4 bytes/);
    await button('Close the details').click();
  });

  test('hides columns, and copies a selection safely or exactly', async () => {
    await button('Columns').click();
    for (const name of [/^items/, /^bytes/]) await editor.view.getByRole('checkbox', { name }).uncheck();
    await editor.page.keyboard.press('Escape');
    await expectText(editor.view.locator('.row-count'), '3 of 5 columns');
    for (const key of ['Control+a', 'Control+c']) await grid().press(key);
    await expect.poll(() => editor.clipboard()).toBe("1\t9.50\t'=1+1\n2\t100.00\tplain\n3\t-0.10\t");
    await editor.view.locator('#cell-0-1').click();
    await editor.view.locator('#cell-0-2').click({ modifiers: ['Shift'] });
    await button('Copy').click();
    await button('Copy as JSON').click();
    await expect.poll(() => editor.clipboard()).toBe('[\n  {"price": "9.50", "note": "=1+1"}\n]');
  });
});
