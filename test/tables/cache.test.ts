import fs from 'node:fs';
import path from 'node:path';
import { expect, test, vi } from 'vitest';
import { Task } from '../../src/common/task';
import { summarizeFile } from '../../src/tables/file-summary';
import { scanLake } from '../../src/tables/scan';
import { SummaryCache } from '../../src/tables/summary-cache';
import { totalsOf } from '../../src/tables/table';
import { parquet, range } from '../support/parquet';
import { fileWith, folderWith, tempFolder } from '../support/temp';

// The real function, counted.
vi.mock('../../src/tables/file-summary', { spy: true });

const newLake = () =>
  folderWith(Object.fromEntries(range(120).map((n) => [`part-${n}.parquet`, parquet({ id: [1] })])));

/** Scans as a new process would: with only the cache's folder to go on. */
async function scan(lake: string, cacheFolder: string) {
  vi.mocked(summarizeFile).mockClear();
  const { tables } = await scanLake(lake, { task: new Task(), cache: new SummaryCache(cacheFolder) });
  return { rows: totalsOf(tables[0].files).rows, footersRead: vi.mocked(summarizeFile).mock.calls.length };
}

test('a second scan reads only the footers of what changed', async () => {
  const [lake, cache] = [newLake(), tempFolder()];
  expect(await scan(lake, cache)).toEqual({ rows: 120, footersRead: 120 });
  expect(await scan(lake, cache)).toEqual({ rows: 120, footersRead: 0 });
  folderWith({ 'part-0.parquet': parquet({ id: [1, 2, 3] }), 'part-500.parquet': parquet({ id: [1] }) }, lake);
  fs.rmSync(path.join(lake, 'part-1.parquet'));
  expect(await scan(lake, cache)).toEqual({ rows: 122, footersRead: 2 });
});

test.each([
  ['altered', (text) => text.replace(',1,1,1,0]', ',9,1,1,0]')],
  ['cut short', (text) => text.slice(0, -50)],
  ['of another version', (text) => text.replace('scan-cache 1', 'scan-cache 2')],
])('a cache that is %s is not believed', async (_, change) => {
  const [lake, cache] = [newLake(), tempFolder()];
  await scan(lake, cache);
  const file = path.join(cache, fs.readdirSync(cache)[0]);
  fs.writeFileSync(file, change(fs.readFileSync(file, 'utf8')));
  expect(await scan(lake, cache)).toEqual({ rows: 120, footersRead: 120 });
});

test('a cache folder that cannot be made does not fail the scan', async () => {
  expect((await scan(newLake(), path.join(fileWith(''), 'cache'))).rows).toBe(120);
});
