// Every view, on a lake whose names and values are markup, quotes, globs and formulas: they stay text, and axe finds no fault.
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { folderName } from '../../src/tables/partitions';
import { converted } from '../delta/tables';
import { call } from '../support/api';
import { expectText, hasEditor, useEditor } from '../support/editor';
import { parquet, range } from '../support/parquet';
import { csv, event, lakeWith, line } from '../support/payments';
import { folderWith, tempFolder } from '../support/temp';

const MARKUP = `<img src=x onerror=alert(1)>`;
const HOSTILE = `=${MARKUP}'"[a]*`;
const TABLE = `t${HOSTILE.slice(1).replaceAll('=', ' ')}`;
const THEMES = ['Light Modern', 'Dark High Contrast', 'Dark Modern'];

describe.skipIf(!hasEditor)('every view', () => {
  const editor = useEditor();
  const files = Object.fromEntries(
    range(24).map((n) => [
      `${folderName('key', n % 2 ? HOSTILE : 'b')}/part-${n}.parquet`,
      parquet({ id: range(50, 50 * n), [HOSTILE]: range(50).map((row) => `${HOSTILE}${row}`) }),
    ]),
  );
  const lake = lakeWith({
    'events/a.csv': csv([event(HOSTILE, { merchant_id: HOSTILE }), event('T2')]),
    'lines/a.csv': csv([line(HOSTILE, HOSTILE, { amount_posted: '3.00' }), line('S2', 'T2')]),
    'hostile.csv': csv([{ [HOSTILE]: HOSTILE, n: 1 }]),
    'query.sql': `FROM "${TABLE.replaceAll('"', '""')}"`,
  });

  beforeAll(async () => {
    folderWith(files, path.join(lake, TABLE));
    await call('optimize', { path: await converted(files, path.join(lake, 'delta')) });
    await call('run', { path: lake, pipeline: 'payments' });
    await editor.open(lake);
    await editor.showSidebar('Lakescope');
  });

  /** With LAKESCOPE_LOOKS, also in each theme and in a narrow pane. */
  async function examine(name: string, text: string | RegExp = MARKUP) {
    await expect
      .poll(async () =>
        editor.view
          .locator('#app')
          .textContent()
          .catch(() => ''),
      )
      .toMatch(text);
    await editor.view.locator('.state.loading').first().waitFor({ state: 'detached' });
    expect(await editor.view.locator('img').count()).toBe(0);
    expect.soft(await editor.accessibilityFaults(), name).toEqual([]);
    if (!process.env.LAKESCOPE_LOOKS) return;
    for (const theme of THEMES) {
      await editor.useTheme(theme);
      await editor.page.waitForTimeout(500);
      expect.soft(await editor.accessibilityFaults(), `${name} in ${theme}`).toEqual([]);
      await editor.look(`${name}-${theme.replaceAll(' ', '')}`);
    }
    await editor.page.setViewportSize({ width: 800, height: 900 });
    await editor.page.waitForTimeout(300);
    await editor.look(`${name}-narrow`);
    await editor.page.setViewportSize({ width: 1440, height: 900 });
  }

  async function choose(table: string, entry: string) {
    await editor.closeEditors();
    await editor.contextMenu(table, entry);
  }

  test('the inspector', async () => {
    await editor.expand(TABLE, `key=${HOSTILE}`);
    await editor.item('part-1.parquet').click();
    for (const tab of ['Overview', 'Rows', 'Schema', 'Row groups', 'Byte map', 'Data skipping']) {
      await editor.tab(tab);
      await examine(tab.replace(' ', ''));
    }
    await editor.item(TABLE).locator('.monaco-tl-twistie').click();
  });

  test.each([
    ['report', TABLE, 'Show Small-File Report', MARKUP],
    ['advice', TABLE, 'Show Advice', 'small-files'],
    ['optimize', TABLE, 'Optimize Table…', /Rewrite 24/],
    ['lab', TABLE, 'Open Codec Lab', 'zstd 3'],
    ['versions', 'delta', 'Show Versions', 'onerror'],
    ['history', 'delta', 'Undo a Rewrite…', 'Vacuum'],
  ])('%s', async (name, table, entry, text) => {
    await choose(table, entry);
    await examine(name, text);
  });

  test('costs and the cache', async () => {
    await choose(TABLE, 'Show Advice');
    await editor.tab('Costs');
    await examine('costs', 'Storage');
    await editor.command('Lakescope: Show S3 Cache');
    await examine('cache', 'Hit rate');
  });

  test('an explanation and a comparison', async () => {
    await choose(TABLE, 'Explain a Scan…');
    await editor.view.getByLabel('Filter').fill(`key = '${HOSTILE.replace("'", "''")}' AND id > 600`);
    await editor.page.keyboard.press('Enter');
    await examine('explain', /Funnel[^]*<img/);
    await choose(TABLE, 'Select Data for Compare');
    await choose('delta', 'Compare Data with Selected');
    await examine('diff', /same/i);
  });

  test('an import, a query and the results of a reconciliation', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: Import to Parquet…');
    await editor.pick('hostile.csv');
    await examine('import');
    await editor.closeEditors();
    await editor.command('Lakescope: Show Reconciliation Results');
    await examine('results');
    await editor.tab('Rows');
    await editor.view.getByRole('grid', { name: 'Rows' }).getByRole('row').nth(1).click();
    await examine('story', /Statement lines[^]*<img/);
    await editor.openText('query.sql');
    await editor.page.getByText('Run on the lake').click();
    await examine('query', /1,200 rows[^]*=<img/);
  });

  test('lakescope.yaml writes outside the lake only once that is allowed', async () => {
    const [out, dialog] = [tempFolder(), editor.page.locator('.monaco-dialog-box')];
    fs.appendFileSync(path.join(lake, 'lakescope.yaml'), `  out: ${out}\n`);
    await editor.closeEditors();
    for (const answer of ['Cancel', 'Allow']) {
      await editor.command('Lakescope: Build Batch Index');
      await expectText(dialog, `Write in ${out}.`);
      expect(fs.readdirSync(out)).toEqual([]);
      await dialog.getByRole('button', { name: answer }).click();
    }
    await expectText(editor.view.locator('.stats'), 'Match rate');
    expect(fs.readdirSync(out)).toContain('batch_index');
  });

  test('the walkthrough has its pictures, and choosing Spark shows in the status bar', async () => {
    await editor.closeEditors();
    await editor.command('Welcome: Open Walkthrough');
    await editor.pick('Get Started with Lakescope');
    await expect
      .poll(() => editor.page.getByAltText('Open a lake').evaluate((image: HTMLImageElement) => image.naturalWidth))
      .toBeGreaterThan(0);
    await editor.command('Lakescope: Choose Engine…');
    await editor.pick('Spark');
    await editor.answer('Spark Connect Address', 'sc://127.0.0.1:1');
    await expectText(editor.page.locator('.statusbar'), 'Spark: 127.0.0.1:1');
    await editor.look('walkthrough');
    await editor.openText('query.sql');
    await editor.page.getByText('Run on the lake').waitFor();
    await editor.command('Lakescope: Run SQL Query');
    await expectText(editor.notifications, 'Spark at 127.0.0.1:1 cannot be reached');
  });
});
