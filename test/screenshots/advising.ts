// `npm run screenshots`: findings, a scan explained, a query and the codec lab.
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'vitest';
import { events } from '../advisor/lakes';
import { call } from '../support/api';
import { expectText, useEditor } from '../support/editor';
import { duckdb } from '../support/parquet';
import { folderWith } from '../support/temp';
import { folderIn, shooter, SHOT_SETTINGS } from './shots';

const editor = useEditor({ settings: SHOT_SETTINGS });
const shoot = shooter(editor);

const QUERY = `-- Who has the most exceptions?
SELECT merchant_id, outcome, currency,
       count(*) AS transactions,
       sum(amount) AS amount
FROM batch_index
WHERE outcome IN ('MISSING', 'AMOUNT_MISMATCH')
GROUP BY ALL
ORDER BY transactions DESC;
`;

test('advice and questions', async () => {
  const lake = folderIn('demo-lake');
  await call('run', { path: lake, pipeline: 'demo' });
  const clicks = `SELECT *, strftime(event_time, '%Y-%m') AS month FROM (${events('hash(i, 7) AS session_id', 900_000)})`;
  await duckdb(
    `COPY (${clicks}) TO '${lake}/raw/clicks' (FORMAT parquet, PARTITION_BY month, COMPRESSION uncompressed, ROW_GROUP_SIZE 10240)`,
  );
  fs.appendFileSync(path.join(lake, 'lakescope.yaml'), 'advisor:\n  tables:\n    raw/clicks: { filterBy: [score] }\n');
  await editor.open(folderWith({ 'exceptions.sql': QUERY }, lake));
  await editor.showSidebar('Lakescope');
  await editor.widenSidebar(300);
  await editor.expand('raw');
  await editor.command('Lakescope: Show Advice');
  await editor.pick('the whole lake');
  await editor.view.getByRole('article', { name: 'small-files' }).waitFor();
  await shoot('advice');

  await editor.closeEditors();
  await editor.contextMenu('clicks', 'Explain a Scan…');
  await editor.view
    .getByLabel('Filter')
    .fill("month >= '2025-06' AND event_time < '2025-08-15' AND score > 0.9 AND lower(merchant) = 'mch-7'");
  await editor.page.keyboard.press('Enter');
  await editor.view.getByLabel('Add a column that the query needs').selectOption('session_id');
  await editor.view.getByLabel('Add a column to the layout').selectOption('score');
  await editor.view.getByLabel('Estimate').waitFor();
  await editor.view.getByRole('button', { name: 'Run' }).click();
  await expectText(editor.view.getByLabel('Measured'), 'Matching rows');
  await shoot('explain');

  await editor.closeEditors();
  await editor.contextMenu('clicks', 'Open Codec Lab');
  await editor.view.getByLabel('Recommendation').waitFor();
  await shoot('lab');

  await editor.closeEditors();
  await editor.openText('exceptions.sql');
  await editor.page.getByText('Run on the lake').click();
  await editor.view.getByRole('gridcell', { name: 'MISSING' }).first().waitFor();
  await shoot('sql');
});
