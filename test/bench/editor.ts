// `npm run bench:editor`: how soon the editor answers. It prints, and judges nothing.
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'vitest';
import { root, run } from '../../scripts/lib/project.mjs';
import { expectText, useEditor } from '../support/editor';
import { folderWith, tempFolder } from '../support/temp';
import { data, prepareData } from './data.mjs';

const log = path.join(tempFolder(), 'stalls');

/** An extension in the same host, which notes how late its timer fires and whether DuckDB is loaded there. */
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
      setInterval(() => {
        const late = Date.now() - last - 5;
        if (late > 5) require('fs').appendFileSync(${JSON.stringify(log)}, late + ' ' + Object.keys(require.cache).some((name) => name.includes('duckdb')) + '\\n');
        last = Date.now();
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
  fs.writeFileSync(log, '0 false\n');
  const startedAt = performance.now();
  await work();
  const [ms, stalls] = [performance.now() - startedAt, fs.readFileSync(log, 'utf8').trim().split('\n')];
  print(
    `${title}: ${ms.toFixed(0)} ms; the host's longest stall ${Math.max(...stalls.map((line) => parseInt(line)))} ms; DuckDB in the host: ${stalls.some((line) => line.endsWith('true'))}`,
  );
}

test('the editor', async () => {
  await prepareData();
  editor.page.setDefaultTimeout(60_000);
  await editor.open(data.hundredThousand);
  await editor.page.waitForTimeout(8000);
  await editor.showSidebar('Lakescope');
  await editor.item('100k').waitFor();
  await editor.command('Developer: Show Running Extensions');
  print(
    `Activation: ${await editor.page.locator('.runtime-extensions-editor .extension', { hasText: 'Lakescope' }).locator('.activation-time').innerText()}`,
  );
  await editor.page.keyboard.press('Escape');
  await editor.page.locator('.monaco-modal-editor-block').waitFor({ state: 'detached', timeout: 10_000 });
  await timed('Opening a table of 100,000 files', () =>
    editor.expand('100k').then(() => editor.item('batch=0').waitFor()),
  );
  await timed('Opening one of its partitions', () =>
    editor.expand('batch=0').then(() => editor.item('part-0.parquet').waitFor()),
  );
  await editor.page.waitForTimeout(20_000);
  for (const number of [0, 1, 2, 3, 4, 5]) {
    await timed(number === 0 ? 'The first overview' : 'An overview', async () => {
      await editor.item(`part-${number}.parquet`).click();
      const hasFacts = (frame) =>
        frame
          .evaluate(`document.title === 'part-${number}.parquet' && !!document.querySelector('.stats')`)
          .catch(() => false);
      while (!(await Promise.all(editor.page.frames().map(hasFacts))).includes(true))
        await editor.page.waitForTimeout(10);
    });
    await editor.page.waitForTimeout(1500);
  }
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
