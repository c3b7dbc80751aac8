// `npm run screenshots`: a bank's export as the import sees it, and the sales example.
import { test } from 'vitest';
import { call } from '../support/api';
import { expectText, useEditor } from '../support/editor';
import { range } from '../support/parquet';
import { folderWith } from '../support/temp';
import { folderIn, shooter, SHOT_SETTINGS } from './shots';

const editor = useEditor({ settings: SHOT_SETTINGS });
const shoot = shooter(editor);

const PURPOSES = ['Miete Büro', 'Rechnung 2026-114', 'Gebühren', 'Kartenzahlung', 'Gehälter'];
const line = (index: number) =>
  [
    `${String(1 + (index % 28)).padStart(2, '0')}.03.2026`,
    `00${41_200 + 7 * index}`,
    PURPOSES[index % 5],
    ((index % 3 ? -1 : 9) * (37 + 113.17 * index)).toLocaleString('de-DE', {
      minimumFractionDigits: 2,
      maximumFractionDigits: 2,
    }) + ' \x80',
  ].join(';');
const EXPORT = [
  'Kontoauszug März 2026',
  'Konto:;DE00 1234 5678',
  '',
  'Buchungstag;Beleg Nr.;Verwendungszweck;Betrag',
  ...range(40).map(line),
  '31.02.2026;0041999;Storno;12,00 \x80',
  'Summe;;;211.402,40 \x80',
];

test('an import and a pipeline', async () => {
  const lake = folderIn('demo-lake');
  await call('run', { path: lake, pipeline: 'demo' });
  await editor.open(folderWith({ 'kontoauszug.csv': Buffer.from(EXPORT.join('\r\n'), 'latin1') }, lake));
  await editor.showSidebar('Lakescope');
  await editor.widenSidebar(300);
  await editor.command('Lakescope: Import to Parquet…');
  await editor.pick('kontoauszug.csv');
  await expectText(editor.view.getByLabel('Rejected rows').first(), 'Summe');
  await shoot('import');
  await editor.closeEditors();
  await editor.expand('sales');
  await editor.item('sales_detail').click();
  await editor.page.getByRole('button', { name: 'Dead letters', exact: true }).waitFor();
  await shoot('pipelines');
});
