import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { parse as parseCsv } from 'csv-parse/sync';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { call, rowsOf } from '../support/api';
import { expectText, hasEditor, useEditor, type Editor } from '../support/editor';
import { folderWith, tempFolder } from '../support/temp';

const count = (text: string) => Number(text.replaceAll(',', ''));
const listed = (editor: Editor) => editor.view.getByRole('grid', { name: 'Rows' }).locator('tbody tr');
const expectTotal = (editor: Editor, rows: number) =>
  expect.poll(async () => count((await editor.view.locator('.total').innerText()).split(' ')[0])).toBe(rows);
const lastRun = async (lake: string) => (await call('history', { path: lake, limit: 1 })).runs[0];

describe.skipIf(!hasEditor)('the demo lake', () => {
  const editor = useEditor();
  const lake = tempFolder();

  beforeAll(async () => {
    await editor.open(lake);
    await editor.showSidebar('Lakescope');
  });

  test('is made by one command, and its tables and its run appear in the sidebar', async () => {
    await editor.command('Lakescope: Create Demo Lake');
    await editor.answer('Create Demo Lake', lake);
    await expectText(editor.view.locator('.stats'), 'Match rate');
    await expect
      .poll(() => editor.itemLabels())
      .toEqual(['indexes', 'raw', 'sales', 'sources', 'Pipelines', 'sales_detail', 'sales_daily', 'Demo lake']);
    await editor.expand('Demo lake');
    await expectText(editor.item('Final index'), '20,000 rows');
    await editor.expand('Generate');
    await expectText(editor.sidebar, /Out: [\d,]+ rows · \d+ files/);
  });

  test('a figure of each kind leads to as many rows as it says', async () => {
    const first = (table: string) =>
      editor.view.getByRole('table', { name: table }).locator('.figure:not(.pair)').first();
    const card = editor.view.locator('.stats > div', { hasText: 'Orphan lines' }).getByRole('button');
    for (const figure of [card, ...['Outcomes', 'Ageing', 'Risk labels', 'Worst merchants'].map(first)]) {
      const rows = count(await figure.innerText());
      await figure.click();
      await expectTotal(editor, rows);
      await editor.tab('Summary');
    }
    const day = editor.view.locator('.trend.low button').last();
    const exceptions = count(/([\d,]+) exceptions?/.exec(await day.getAttribute('title'))[1]);
    await day.click();
    await expectTotal(editor, exceptions);
    await editor.tab('Summary');
  });

  test('a row tells its story, with the user masked until asked', async () => {
    await editor.view
      .getByRole('row', { name: /Duplicate posting/ })
      .getByRole('button')
      .first()
      .click();
    await listed(editor).first().click();
    const story = editor.view.getByLabel('Story', { exact: true });
    await expectText(story, 'two or more lines');
    expect(await story.getByLabel('Statement lines').locator('.record').count()).toBeGreaterThanOrEqual(2);
    expect(await editor.view.locator('body').innerHTML()).not.toContain('USR-');
    await editor.view.getByLabel('Show user ids').check();
    await expectText(story, /USR-\d+/);
  });

  test('a search finds one transaction by its id', async () => {
    const id = await listed(editor).nth(3).locator('td').first().innerText();
    await editor.view.getByLabel('Search by id').fill(id.toLowerCase());
    await editor.view.getByLabel('Search by id').press('Enter');
    await expectTotal(editor, 1);
    await expectText(listed(editor), id);
    expect(await editor.view.getByLabel('Story', { exact: true }).count()).toBe(0);
  });

  test('exceptions export to CSV', async () => {
    await editor.view.getByRole('button', { name: 'Export exceptions' }).click();
    await expect.poll(() => editor.inputBox.inputValue()).toContain('exceptions.csv');
    await editor.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }).click();
    await expectText(editor.notifications, 'Exported');
    const rows = parseCsv(fs.readFileSync(path.join(lake, 'exceptions.csv')), { columns: true, bom: true });
    expect(rows).toHaveLength((await call('results', { path: lake })).exceptions);
  });

  test('a stream shows its lag, commits what arrives, and stops from the Jobs view', async () => {
    await editor.command('Lakescope: Start Stream');
    await expectText(editor.statusItem, /Stream: 0 messages/);
    const event = {
      transaction_id: 'late',
      amount: '5',
      currency: 'EUR',
      status: 'APPROVED',
      event_time: '2024-01-01',
    };
    folderWith({ 'landing/transactions/late.jsonl': `${JSON.stringify(event)}\n` }, lake);
    await expectText(editor.statusItem, /Stream: 1 message,/);
    const running = editor.sidebar.getByRole('treeitem', { name: /: running/ }).first();
    // The view refreshes while a run goes on, which can take the button from under the pointer.
    const clickStop = async () => {
      await running.hover({ timeout: 5000 });
      await running.getByRole('button', { name: /^Stop/ }).click({ timeout: 5000 });
    };
    await expect
      .poll(async () => {
        await clickStop().catch(() => undefined);
        return (await lastRun(lake)).status;
      })
      .toBe('succeeded');
    await expectText(editor.notifications, 'Stream: 1 row written');
    expect(await rowsOf(path.join(lake, 'indexes/stream_index'))).toHaveLength(21_001);
  });

  test('the open results follow a new run, and ask for the final index', async () => {
    await editor.tab('Summary');
    await editor.command('Lakescope: Build Batch Index');
    await expectText(editor.view.locator('.stats'), '20,001');
    await editor.view.getByRole('button', { name: 'Build final index' }).click();
    await expectText(editor.view.getByRole('table', { name: 'Risk labels' }), 'High risk');
  });
});

describe.skipIf(!hasEditor)("a user's own files", () => {
  const editor = useEditor({ settings: { 'window.dialogStyle': 'custom' } });
  const lake = folderWith({
    'shop.csv': [
      'Order ID,Charged,Currency,Status,Created At',
      '<b>1</b>,19.99,EUR,APPROVED,2024-01-01T10:00:00Z',
      'A2,5.00,EUR,APPROVED,2024-01-02T10:00:00Z\n',
    ].join('\n'),
    'bank.csv': 'Line ID,Reference,Booking Date,Amount\nL1,<b>1</b>,2024-01-02,19.99\nL2,other,2024-01-02,1.00\n',
    'indexes/batch_index/mine.txt': 'not written by Lakescope',
  });
  const title = () => editor.page.locator('.quick-input-title');
  const settings = path.join(lake, 'lakescope.yaml');

  beforeAll(() => editor.open(lake));

  test('Reconcile… maps the columns, saves them, asks before it replaces anything, and shows the results', async () => {
    await editor.command('Lakescope: Show Reconciliation Results');
    await editor.view.getByRole('button', { name: 'Reconcile…' }).click();
    await editor.pick('shop.csv');
    await editor.pick('required: choose its column');
    await editor.pick('Charged');
    await editor.pick('Use These Columns');
    await expectText(title(), '3/4');
    await editor.pick('bank.csv');
    await expectText(title(), '4/4');
    await editor.pick('Use These Columns');
    await expectText(editor.page.locator('.monaco-dialog-box'), 'mine.txt');
    expect(fs.existsSync(path.join(lake, 'indexes/batch_index/mine.txt'))).toBe(true);
    await editor.page.getByRole('button', { name: 'Overwrite' }).click();

    await expectText(editor.view.locator('.stats'), /Match rate\s+50%/);
    expect(parseYaml(fs.readFileSync(settings, 'utf8')).payments).toMatchObject({
      transactions: { path: 'shop.csv', columns: { transaction_id: 'Order ID', amount: 'Charged' } },
      statements: { path: 'bank.csv', columns: { transaction_id: 'Reference' } },
    });
    await editor.view.locator('.stats').getByRole('button').first().click();
    await expectText(listed(editor), '<b>1</b>');
  });

  test('a mistake in lakescope.yaml is marked at its line, and stops a run', async () => {
    await editor.closeEditors();
    fs.writeFileSync(settings, 'version: 1\npayments:\n  tolerance: lots\n');
    await editor.command('Lakescope: Open lakescope.yaml');
    await expectText(editor.page.locator('.editor-instance .view-lines'), /tolerance:\slots/);
    await editor.command('Problems: Focus on Problems View');
    await expectText(editor.page.locator('.markers-panel'), /tolerance[^]*Ln 3/);
    await editor.command('Lakescope: Run Payments Pipeline');
    await expectText(editor.notifications, 'line 3');
  });

  test('a Kafka password goes to secret storage, and only to the brokers it was given for', async () => {
    const password = 'correct-horse-7';
    const useBroker = (port: number) =>
      fs.writeFileSync(
        settings,
        `payments:\n  stream:\n    kafka:\n      brokers: ['127.0.0.1:${port}']\n      sasl: { mechanism: plain, username: ana }\n`,
      );
    const failure = async () => {
      const before = (await lastRun(lake)).id;
      await editor.command('Lakescope: Stream Until Caught Up');
      await expect.poll(async () => (await lastRun(lake)).id).not.toBe(before);
      await expect.poll(async () => (await lastRun(lake)).status).toBe('failed');
      return (await lastRun(lake)).error.code;
    };
    const [first, second] = await closedPorts(2);
    await editor.closeEditors();
    useBroker(first);
    await editor.command('Lakescope: Set Kafka Password');
    await editor.answer('Kafka Password', password);
    expect(await failure()).toBe('network');
    useBroker(second);
    expect(await failure()).toBe('credentials');
    const files = fs.readdirSync(lake, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    expect(files.filter((file) => fs.readFileSync(path.join(file.parentPath, file.name)).includes(password))).toEqual(
      [],
    );
  });
});

async function closedPorts(wanted: number) {
  const servers = Array.from({ length: wanted }, () => net.createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as net.AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}
