import path from 'node:path';
import { expect, test } from 'vitest';
import { call } from '../support/api';
import { folderWith } from '../support/temp';
import { lakeWith, read, run } from './lakes';

const incremental = { incremental: 'files' };
const cdc = { key: 'id', order: 'seq', operation: 'op' };

async function after(lake: string, ...batches: Record<string, string>[]) {
  let result = await run(lake);
  for (const batch of batches) result = await run(folderWith(batch, lake));
  return result;
}

test('sequence numbers that are text are ordered as numbers', async () => {
  const [low, high] = ['9'.repeat(20), `1${'0'.repeat(20)}`];
  const lake = lakeWith({ cdc }, { 'in/1.csv': `id,seq,op,v\n1,${high},U,new\n1,${low},I,old\n2,${low},I,old\n` });
  await after(lake, { 'in/2.csv': `id,seq,op,v\n2,${high},U,new\n1,${low},U,old\n` });
  expect(await read(lake, 'out', 'id, v')).toEqual(['1 new', '2 new']);
});

test('a deletion that has only its key passes the checks', async () => {
  const lake = lakeWith(
    { cdc, checks: [{ notNull: 'v' }] },
    { 'in/1.csv': 'id,seq,op,v\n1,1,I,a\n2,1,I,b\n1,2,D,\n2,2,U,\n' },
  );
  expect((await run(lake)).rejected).toBe(1);
  expect(await read(lake, 'out', 'id, v')).toEqual(['2 b']);
});

test('retired rows that have missed a change are not brought back', async () => {
  const lake = lakeWith(
    { cdc, outputs: [{ path: 'out', partitionBy: ['day'] }] },
    { 'in/1.csv': 'id,seq,op,day\n1,1,I,2001-01-01\n2,1,I,2999-01-01\n' },
  );
  const table = path.join(lake, 'out');
  await run(lake);
  await call('retain', { path: table, olderThanDays: 30, apply: true });
  await run(folderWith({ 'in/2.csv': 'id,seq,op,day\n1,2,U,2999-01-01\n' }, lake));
  await expect(call('undo', { path: table })).rejects.toThrow('the retired files have missed that');
  expect(await read(lake, 'out', 'id, seq')).toEqual(['1 2', '2 1']);
});

test('one odd file does not turn round the dates of the next', async () => {
  const lake = lakeWith({}, { 'in/1.csv': 'id,d\n1,25/03/2026\n' }, incremental);
  await after(lake, { 'in/2.csv': 'id,d\n2,03/26/2026\n' }, { 'in/3.csv': 'id,d\n3,01/04/2026\n' });
  expect(await read(lake)).toEqual(['1 2026-03-25', '2 2026-03-26', '3 2026-04-01']);
});

test('a column takes its type from its first values, and keeps it without any', async () => {
  const typed = 'id, typeof(n), n';
  const lake = lakeWith({ checks: [{ range: 'n', min: 0, allowNull: true }] }, { 'in/0.csv': 'id,n\n' }, incremental);
  expect(await run(lake)).toMatchObject({ unchanged: true, notes: 'Its source has no rows yet.' });
  await after(lake, { 'in/1.csv': 'id,n\n1,\n' }, { 'in/2.csv': 'id,n\n2,"1,50"\n' });
  expect(await read(lake, 'out', typed)).toEqual(['1 DECIMAL(18,2) null', '2 DECIMAL(18,2) 1.50']);

  const full = lakeWith({}, { 'in/1.csv': 'id,n\n1,1.50\n' });
  await after(full, { 'in/1.csv': 'id,n\n1,\n' });
  expect(await read(full, 'out', typed)).toEqual(['1 DECIMAL(18,2) null']);
});

test('groups that are appended get a note', async () => {
  const lake = lakeWith(
    { sql: 'SELECT k, count(*) AS n FROM rows GROUP BY k' },
    { 'in/1.csv': 'k,v\na,1\n' },
    incremental,
  );
  expect((await after(lake, { 'in/2.csv': 'k,v\na,2\n' })).notes).toContain('saw only the new rows');
});

test('an aggregate cannot take the name of a column', async () => {
  const window = { type: 'rolling', time: 't', rows: 2, aggregates: { n: 'sum(n)' } };
  await expect(run(lakeWith({ window }, { 'in/1.csv': 't,n\n2026-01-01,1\n' }))).rejects.toThrow(
    'has a column n already',
  );
});
