// `npm run screenshots`: the demo lake's small files, planned and fixed.
import { test } from 'vitest';
import { call } from '../support/api';
import { expectText, useEditor } from '../support/editor';
import { folderIn, shooter, SHOT_SETTINGS } from './shots';

const editor = useEditor({ settings: SHOT_SETTINGS });
const shoot = shooter(editor);

test('a plan and its result', async () => {
  const lake = folderIn('demo-lake');
  await call('run', { path: lake, pipeline: 'demo' });
  await editor.open(lake);
  await editor.showSidebar('Lakescope');
  await editor.widenSidebar(300);
  await editor.expand('raw');
  await editor.contextMenu('payment_events', 'Optimize Table…');
  await editor.view.getByLabel('Codec', { exact: true }).selectOption('zstd');
  await editor.view.getByLabel('Order', { exact: true }).selectOption('Sort');
  await editor.view.getByLabel('Add a column to order by').selectOption('event_time');
  await editor.view.getByLabel('Add a bloom filter').selectOption('transaction_id');
  await expectText(editor.view.getByLabel('What is rewritten').first(), 'bloom filters');
  await shoot('optimize');
  await editor.view.getByRole('button', { name: /^Rewrite/ }).click();
  await expectText(editor.view.locator('.outcome'), 'One scan');
  await shoot('optimized');
});
