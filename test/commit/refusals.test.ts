import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import * as z from 'zod/mini';
import { verifyStaged } from '../../src/tables/commit/commit';
import { readRecord, stateOf } from '../../src/tables/commit/journal';
import { recoverTables } from '../../src/tables/commit/recover';
import { withWriters } from '../../src/tables/commit/writer';
import { folderWith, tempFolder } from '../support/temp';
import { bytesBelow, globbed } from './observe';
import { idFile, write } from './tables';

async function ownTable() {
  const table = path.join(tempFolder(), 'table');
  await write([table], { '': [1] });
  return table;
}

async function expectRefused(folder: string, work: () => Promise<unknown>, code: string, message: RegExp) {
  const before = bytesBelow(folder);
  await expect(work()).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  expect(bytesBelow(folder)).toEqual(before);
}

describe("others' data", () => {
  test.each(['theirs.parquet', 'day=1/part-0.parquet', 'notes.txt'])('%s stops a write', async (name) => {
    for (const table of [tempFolder(), await ownTable()]) {
      folderWith({ [name]: idFile([7]) }, table);
      const message = new RegExp(`holds 1 file that Lakescope did not write.*${name}.*--overwrite`);
      await expectRefused(table, () => write([table], { '': [2] }), 'foreign-data', message);
    }
  });

  test('in one table stops the commit to all', async () => {
    const [ours, theirs] = [await ownTable(), folderWith({ 'a.parquet': idFile([7]) })];
    await expectRefused(ours, () => write([ours, theirs], { '': [2] }), 'foreign-data', /a\.parquet/);
  });

  test('includes a table that Lakescope wrote for something else, and files copied from another table', async () => {
    const [table, other] = [await ownTable(), await ownTable()];
    const asKpis = () => withWriters([{ folder: table, content: 'kpis' }], {}, async () => undefined);
    await expectRefused(table, asKpis, 'foreign-data', /did not write as kpis/);
    fs.cpSync(other, table, { recursive: true, filter: (file) => !file.includes('_lakescope') });
    await expectRefused(table, () => write([table], { '': [2] }), 'foreign-data', /holds 1 file/);
  });

  test('is moved aside by overwrite, where no glob finds it, and hidden files stay', async () => {
    const table = folderWith({ 'day=1/a.parquet': idFile([7]), _SUCCESS: '' });
    await write([table], { '': [2] }, { overwrite: true });
    const { id } = (await readRecord(table, 'head.json'))!;
    expect(await globbed(table)).toEqual({ '': [2] });
    expect(fs.readFileSync(path.join(table, '_lakescope/retired', id, 'day=1/a.parquet.retired'))).toEqual(idFile([7]));
    expect(fs.existsSync(path.join(table, '_SUCCESS'))).toBe(true);
  });

  test.each(['', 'day=1'])('in a Delta table is refused even with overwrite (folder "%s")', async (below) => {
    const table = folderWith({ '_delta_log/00000000000000000000.json': '{}', 'day=1/a.parquet': idFile([7]) });
    const overwrite = () => write([path.join(table, below)], { '': [2] }, { overwrite: true });
    await expectRefused(table, overwrite, 'refused', /belongs to a delta table/i);
  });
});

describe('a journal', () => {
  async function withJournal(name: string, edit: (record: object) => string) {
    const table = await ownTable();
    const record = (await readRecord(table, 'head.json'))!;
    return folderWith({ [`_lakescope/${name}`]: edit(record), '_lakescope/staging/0/0.staged': 'x' }, table);
  }

  test.each(['head.json', 'pending.json'])('with a newer format in %s is refused, and left as it is', async (name) => {
    const table = await withJournal(name, (record) => JSON.stringify({ ...record, formatVersion: 2 }));
    const message = new RegExp(`${name}: It has format version 2, and this Lakescope reads up to 1. Upgrade`);
    await expectRefused(table, () => write([table], { '': [2] }, { overwrite: true }), 'unsupported', message);
    await expectRefused(table, () => recoverTables(table), 'unsupported', message);
  });

  test("with a newer format of the job's state is refused", async () => {
    const table = await ownTable();
    const record = { ...(await readRecord(table, 'head.json'))!, state: { formatVersion: 2 } };
    expect(() => stateOf(table, record, z.unknown())).toThrow(/head\.json: It has format version 2/);
  });

  test.each(['', '{"formatVersion":1', '{"formatVersion":1}', 'null'])('that reads "%s" is damaged', async (text) => {
    const table = await withJournal('head.json', () => text);
    await expectRefused(table, () => write([table], { '': [2] }), 'damaged', /head\.json: .*journal/);
  });

  test('cannot make recovery delete a file outside the table', async () => {
    const table = await withJournal('pending.json', (record) => JSON.stringify({ ...record, delete: ['../kept'] }));
    const lake = folderWith({ kept: 'x' }, path.dirname(table));
    await expectRefused(lake, () => recoverTables(table), 'damaged', /pending\.json/);
  });
});

test('staged files must be whole, and hold the rows that were written', async () => {
  const file = idFile([1, 2]);
  await expect(verifyStaged(folderWith({ '0.staged': file }), 3)).rejects.toThrow(/3 rows were written.*hold 2/);
  await expect(verifyStaged(folderWith({ '0.staged': file.subarray(0, -5) }), 2)).rejects.toThrow(
    /Nothing was committed, as .*0\.staged failed verification/,
  );
});

test("a file in the place of the table's folder is named as the cause", async () => {
  const [ours, blocked] = [await ownTable(), path.join(folderWith({ table: 'x' }), 'table')];
  await expect(write([ours, blocked], { '': [1] })).rejects.toThrow(
    `Cannot write to ${blocked}: a file is in the way of the folder.`,
  );
});
