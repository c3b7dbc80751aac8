import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { smallFiles } from '../optimize/tables';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { pressOn } from '../support/gestures';
import { folderWith } from '../support/temp';

const QUERIES = `SELECT day, count(*) AS files_rows FROM events GROUP BY ALL ORDER BY day;
SELECT 'é', idd FROM events;
SELECT max(hash(range)) FROM range(10000000000000);
SELECT range AS n, range % 3 AS rest FROM range(1000000);
`;

describe.skipIf(!hasEditor)('SQL in the editor', () => {
  const editor = useEditor();
  const lake = folderWith({ 'queries.sql': QUERIES });
  const run = (index: number) => editor.page.getByRole('button', { name: 'Run on the lake' }).nth(index).click();

  beforeAll(async () => {
    smallFiles(['day=1', 'day=2'], 2, path.join(lake, 'events'));
    await editor.open(lake);
    await editor.openText('queries.sql');
  });

  test('a statement runs from its lens, and its result is exported', async () => {
    await run(0);
    await expect
      .poll(() => editor.gridRows().catch(() => []))
      .toEqual([
        ['1', '20'],
        ['2', '20'],
      ]);
    await editor.view.getByRole('button', { name: 'Export' }).click();
    await editor.view.getByRole('button', { name: 'JSON Lines…' }).click();
    await expect.poll(() => editor.inputBox.inputValue()).toMatch(/result.jsonl$/);
    await pressOn(editor.inputBox, 'Enter');
    await expectText(editor.notifications, 'Exported 2 rows');
    expect(fs.readFileSync(path.join(lake, 'result.jsonl'), 'utf8')).toBe(
      '{"day":1,"files_rows":20}\n{"day":2,"files_rows":20}\n',
    );
  });

  test('an error is marked at its word', async () => {
    await run(1);
    await expectText(editor.notifications, '"idd" not found');
    await editor.command('View: Focus Problems');
    await expectText(editor.page.locator('.markers-panel'), /"idd" not found[^]*\[Ln 2, Col 13\]/);
    await editor.command('View: Toggle Panel Visibility');
    await editor.command('Notifications: Clear All Notifications');
  });

  test('an endless query gives way to the next, whose million rows are paged and profiled', async () => {
    await run(2);
    await expectText(editor.statusItem, 'Running queries.sql');
    await run(3);
    await expect
      .poll(() =>
        editor.view
          .locator('.row-count')
          .innerText({ timeout: 1000 })
          .catch(() => ''),
      )
      .toContain('1,000,000 rows');
    await editor.statusItem.waitFor({ state: 'hidden' });
    await editor.view.getByLabel('Go to row').fill('1000000');
    await editor.page.keyboard.press('Enter');
    await expect.poll(async () => (await editor.gridRows()).at(-1)).toEqual(['999999', '0']);
    await editor.view.getByRole('button', { name: 'Profile' }).click();
    await editor.view.getByRole('gridcell').last().click();
    await expectText(editor.view.getByLabel('Column profile'), /A sample: 200,000 of 1,000,000[^]*Distinct\s+3\s/);
    expect(await editor.page.locator('.tab', { hasText: 'Result of' }).count()).toBe(1);
  });

  test('a new query completes tables and columns, and runs by its key', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: New SQL Query');
    await expectText(editor.page.locator('.editor-instance .view-lines'), /FROM\sevents/);
    const { keyboard } = editor.page;
    const complete = async (typed: string, offered: RegExp) => {
      await keyboard.type(typed);
      await keyboard.press('Control+Space');
      await expectText(editor.page.locator('.suggest-widget .monaco-list-row.focused'), offered);
      await keyboard.press('Tab');
    };
    await keyboard.press('Control+A');
    await complete('FROM eve', /events/);
    await complete(' WHERE id = 7 AND length(events.na', /name\s*STRING, in events/);
    await keyboard.press('End');
    await keyboard.type(' > 0');
    await keyboard.press('Control+Enter');
    await expect.poll(() => editor.gridRows().catch(() => [])).toEqual([['7', 'row 7', '1']]);
  });
});
