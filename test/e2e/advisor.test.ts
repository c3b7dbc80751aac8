import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { age, events, lakeOf, ONE_ROW_GROUP } from '../advisor/lakes';
import { dataFiles, inspectAll, smallFiles } from '../optimize/tables';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { parquet } from '../support/parquet';
import { folderWith } from '../support/temp';

const MARKUP = '<img src=x onerror=alert(1)>';

describe.skipIf(!hasEditor)('advice, explanations, the lab and comparisons', () => {
  const editor = useEditor();
  let lake: string;
  const at = (name: string) => path.join(lake, name);
  const button = (name: string | RegExp) => editor.view.getByRole('button', { name, exact: true });
  const problems = () => editor.page.locator('.markers-panel');
  const findings = () => editor.view.getByRole('article').evaluateAll((cards) => cards.map((card) => card.ariaLabel));

  async function openOn(item: string, entry: string) {
    await editor.closeEditors();
    await editor.contextMenu(item, entry);
  }

  beforeAll(async () => {
    lake = await lakeOf({ 'part-0.parquet': [events(), `${ONE_ROW_GROUP}, COMPRESSION uncompressed`] });
    smallFiles(['day=1', 'day=2'], 12, at('events'));
    folderWith(
      {
        'old.parquet': parquet({ id: [1, 2, 3], [MARKUP]: ['a', 'b', 'c'] }),
        'new.parquet': parquet({ id: [2, 3, 4], [MARKUP]: ['b', MARKUP, 'd'], more: [1, 1, 1] }),
      },
      lake,
    );
    await editor.open(lake);
    await editor.showSidebar('Lakescope');
    await editor.item('events').waitFor();
  });

  test('a finding is in the Problems panel unasked, leads to its plan, and is gone after the fix', async () => {
    await editor.command('View: Focus Problems');
    await expectText(problems(), /t: 100% of the data is not compressed/);
    await problems().getByText('uncompressed', { exact: true }).click();
    await expectText(editor.view.getByRole('article'), /About [\d.]+ MB less/);
    await button('Compress with zstd…').click();
    await button('Rewrite 1 file').click();
    await button('Done').waitFor();
    expect((await inspectAll(at('t')))[0].rowGroups[0].columns[0].codec).toBe('ZSTD');
    await expect.poll(() => problems().innerText()).not.toContain('not compressed');
    await expectText(problems(), 'events: 24 of 24 files');
    await editor.command('View: Toggle Panel Visibility');
  });

  test('costs follow the prices as they are typed, and save them; a finding can be muted', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: Show Costs');
    await editor.pick('the whole lake');
    const costs = editor.view.getByRole('region', { name: 'Costs' });
    await expectText(costs, /720 reads × \(2 LIST × \$0.005 \+ 48 GET[^]*After mending small-files/);
    await editor.view.getByRole('textbox', { name: 'Reads of each table a day' }).fill('1000');
    await expectText(costs, '30,000 reads × (2 LIST');
    await button('Save in lakescope.yaml').click();
    await expect
      .poll(() => fs.existsSync(at('lakescope.yaml')) && fs.readFileSync(at('lakescope.yaml'), 'utf8'))
      .toContain('readsPerDay: 1000');

    await editor.tab('Findings');
    expect(await findings()).toEqual(['small-files']);
    await button(/^Mute small-files/).click();
    await expectText(editor.view.locator('.state'), 'Nothing to fix');
    expect(dataFiles(at('events'))).toHaveLength(24);

    age(100, ...dataFiles(at('events/day=1')).map((name) => at(`events/day=1/${name}`)));
    await editor.tab('Costs');
    await button('S3 lifecycle policy…').click();
    await editor.answer('S3 Lifecycle Policy', 'data');
    await expectText(editor.page.locator('.editor-instance .view-lines'), '"data/events/day=1/"');
    await editor.command('View: Revert and Close Editor');
  });

  test('a scan is explained, run, and tried under another order, which then becomes a plan', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: Explain a Scan…');
    await editor.pick('events');
    const explanation = editor.view.getByRole('region', { name: 'Explanation' });
    const explain = async (where: string) => {
      await editor.view.getByLabel('Filter').fill(where);
      await editor.page.keyboard.press('Enter');
    };
    await explain('day = 2 AND idd < 5');
    await expectText(editor.view.getByRole('alert'), /"idd" not found[^]*line 1, column 13/);
    await explain("day = 2 AND id < 135 AND upper(name) <> ''");
    await expectText(explanation, /Whole table\s+24[^]*Partition pruning\s+12[^]*Statistics\s+2\s[^]*not pushed down/);
    await button('Run').click();
    await expectText(explanation, /Matching rows\s+15\s+75%/);
    await editor.view.getByLabel('Add a column to the layout').selectOption('id');
    await expectText(editor.view.getByLabel('Estimate'), '120 sampled rows');
    await button('Plan this rewrite…').click();
    await expectText(editor.view.getByRole('region', { name: 'Plan' }), /24 → 2[^]*The rows get a new order/);
  });

  test('the lab plots what it measures, and its recommendation becomes a plan', async () => {
    await openOn('events', 'Open Codec Lab');
    await expect.poll(() => editor.view.locator('.plot circle').count()).toBe(17);
    await editor.view.getByLabel('Workload').selectOption('an archive');
    await button(/^Use (zstd|gzip) 9…/).click();
    await expect.poll(() => editor.view.getByLabel('Level').inputValue()).toBe('9');
    await button('Rewrite 24 files').waitFor();
  });

  test('two files are selected and compared in the Explorer, and their text stays text', async () => {
    await editor.showSidebar('Explorer');
    await openOn('old.parquet', 'Select Data for Compare');
    await editor.contextMenu('new.parquet', 'Compare Data with Selected');
    const page = editor.view.locator('.page');
    await expectText(page, /Added\s+2\s+Removed\s+2\s+The same\s+1/);
    await editor.view.getByLabel('Add a key column').selectOption('id');
    await expectText(page, /Added\s+1\s+Removed\s+1\s+Changed\s+1/);
    await expectText(page, `${MARKUP} c → ${MARKUP}`);
    await editor.tab('Schema (1)');
    await expectText(page, /more\s+added/);
    await button('Swap the sides').click();
    await expectText(editor.view.locator('h1'), 'new.parquet ↔ old.parquet');
  });
});
