// `npm run bench:editor`: how soon the editor answers. It prints, and judges nothing.
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'vitest';
import { root, run } from '../../scripts/lib/project.mjs';
import { expectText, useEditor } from '../support/editor';
import { folderWith, tempFolder } from '../support/temp';
import { data, prepareData } from './data.mjs';

const log = path.join(tempFolder(), 'stalls');

/** An extension in the same host, which notes how late its timer fires, how much of that the host was at work, and whether DuckDB is loaded there. */
function probe() {
  const manifest = {
    name: 'probe',
    publisher: 'test',
    version: '1.0.0',
    engines: { vscode: '^1.90.0' },
    main: 'main.js',
    activationEvents: ['onStartupFinished'],
  };
  const folder = folderWith({
    'package.json': JSON.stringify(manifest),
    'main.js': `let last = Date.now();
      let used = process.cpuUsage();
      setInterval(() => {
        const [late, { user, system }] = [Date.now() - last - 5, process.cpuUsage(used)];
        const hasDuckDb = late > 5 && Object.keys(require.cache).some((name) => name.includes('duckdb'));
        if (late > 5) require('fs').appendFileSync(${JSON.stringify(log)}, JSON.stringify([late, Math.min(late, (user + system) / 1000), hasDuckDb]) + '\\n');
        [last, used] = [Date.now(), process.cpuUsage()];
      }, 5);`,
  });
  const flags = ['--no-dependencies', '--allow-missing-repository', '--skip-license', '--out', 'probe.vsix'];
  run(process.execPath, [path.join(root, 'node_modules', '@vscode', 'vsce', 'vsce'), 'package', ...flags], {
    cwd: folder,
    quiet: true,
  });
  return path.join(folder, 'probe.vsix');
}

const editor = useEditor({ alsoInstall: probe });
const print = (text: string) => process.stdout.write(`${text}\n`);

async function timed(title: string, work: () => Promise<unknown>) {
  fs.writeFileSync(log, '[0, 0, false]\n');
  const startedAt = performance.now();
  await work();
  const ms = performance.now() - startedAt;
  const stalls = fs
    .readFileSync(log, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const [late, busy, hasDuckDb] = [0, 1, 2].map((index) => Math.max(...stalls.map((stall) => stall[index])));
  print(
    `${title}: ${ms.toFixed(0)} ms. The host: ${late} ms late at most, ${busy.toFixed(0)} ms busy, ${hasDuckDb ? 'with' : 'without'} DuckDB`,
  );
}

/** Runs in every frame, and notes when the click came, when VS Code had made the view's page, and when the figures were in it. */
const MARKS = `{
  const marks = (window.marks = {});
  addEventListener('click', () => (marks.click = Date.now()), true);
  const timer = window !== top && setInterval(() => {
    if (document.getElementById('app')) marks.page ??= Date.now();
    if (document.querySelector('.stats')) (marks.figures = Date.now()), clearInterval(timer);
  }, 5);
}`;

test('activation, and a large tree', async () => {
  await prepareData();
  editor.page.setDefaultTimeout(60_000);
  await editor.open(data.hundredThousand);
  await editor.page.waitForTimeout(8000);
  await editor.showSidebar('Lakescope');
  await editor.item('100k').waitFor();
  await editor.command('Developer: Show Running Extensions');
  print(
    `${await editor.page.locator('.runtime-extensions-editor .extension', { hasText: 'Lakescope' }).locator('.activation-time').innerText()}`,
  );
  await editor.page.keyboard.press('Escape');
  await editor.page.locator('.monaco-modal-editor-block').waitFor({ state: 'detached', timeout: 10_000 });
  await timed('Opening a table of 100,000 files', () =>
    editor.expand('100k').then(() => editor.item('batch=0').waitFor()),
  );
  await timed('Opening one of its partitions', () =>
    editor.expand('batch=0').then(() => editor.item('part-0.parquet').waitFor()),
  );
});

test('an overview', async () => {
  await prepareData();
  await editor.page.addInitScript(MARKS);
  await editor.open(path.join(data.tenThousand, 'batch=0'));
  await editor.showSidebar('Lakescope');
  await editor.expand('batch=0');
  const times: number[][] = [];
  for (const number of [0, 1, 2, 3, 4, 5, 6, 7]) {
    await editor.item(`part-${number}.parquet`).click();
    await editor.page.waitForTimeout(2500);
    const click = await editor.page.evaluate<number>('marks.click');
    const { page, figures } = await editor.view.locator('.stats').evaluate(() => globalThis.marks);
    times.push([figures - click, page - click]);
  }
  const [whole, page] = times.slice(1).sort((a, b) => a[0] - b[0])[3];
  print(`A file's overview, once warm: ${whole} ms after the click, of which VS Code took ${page} ms to make the page`);
});

test('jobs', async () => {
  const lake = tempFolder();
  fs.cpSync(data.tenThousand, path.join(lake, 'table'), { recursive: true });
  await editor.open(lake);
  await editor.showSidebar('Lakescope');
  await editor.contextMenu('table', 'Optimize Table…');
  await timed('Planning and compacting 10,000 files', async () => {
    await editor.view.getByRole('button', { name: /^Rewrite/ }).click();
    await editor.view.getByText('verified and committed').waitFor();
  });
  await timed('The demo lake, with all its pipelines', async () => {
    await editor.closeEditors();
    await editor.command('Lakescope: Create Demo Lake');
    await editor.answer('Create Demo Lake', tempFolder());
    await expectText(editor.view.locator('.stats'), 'Match rate');
  });
});
