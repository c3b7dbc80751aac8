// Making tables to optimise, and looking at them from outside.
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { call } from '../support/api';
import { duckdb, parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';

export const allFiles = (folder: string) =>
  (fs.readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => !fs.statSync(path.join(folder, name)).isDirectory())
    .map((name) => name.replaceAll(path.sep, '/'))
    .sort();

/** What `**\/*.parquet` finds, in hidden folders too. */
export const dataFiles = (folder: string) => allFiles(folder).filter((name) => name.endsWith('.parquet'));

/** Every file outside the journal, with its bytes. */
export const snapshot = (folder: string) =>
  Object.fromEntries(
    allFiles(folder)
      .filter((name) => !name.includes('_lakescope/'))
      .map((name) => [name, fs.readFileSync(path.join(folder, name), 'base64')]),
  );

export const idFile = (ids: number[], options = {}) =>
  parquet({ id: ids, name: ids.map((id) => `row ${id}`) }, options);

/** Each partition gets `files` files of ten ids. */
export function smallFiles(partitions = ['day=1', 'day=2'], files = 3, folder = tempFolder()) {
  const entries = partitions.flatMap((partition, place) =>
    range(files).map((file) => [
      path.posix.join(partition, `part-${file}.parquet`),
      idFile(range(10, 10 * (place * files + file))),
    ]),
  );
  return folderWith(Object.fromEntries(entries), folder);
}

/** A table that DuckDB wrote, one file for each query. */
export async function tableOf(queries: Record<string, string>, options = '') {
  const table = tempFolder();
  for (const name of Object.keys(queries)) fs.mkdirSync(path.dirname(path.join(table, name)), { recursive: true });
  await duckdb(
    Object.entries(queries)
      .map(([name, query]) => `COPY (${query}) TO '${table}/${name}' (FORMAT parquet${options})`)
      .join(';'),
  );
  return table;
}

export const glob = (table: string) => `read_parquet('${table}/**/*.parquet', union_by_name = true)`;

export const idsIn = async (table: string) =>
  (await duckdb(`SELECT CAST(id AS INTEGER) FROM ${glob(table)} ORDER BY id`)).flat();

export const inspectAll = (table: string) =>
  Promise.all(dataFiles(table).map((name) => call('inspect', { path: path.join(table, name) })));

export function copyOf(folder: string) {
  const copy = tempFolder();
  fs.cpSync(folder, copy, { recursive: true, preserveTimestamps: true });
  return copy;
}

/** Applies the options, and checks that applying them again does nothing. */
export async function optimize(table: string, options = {}) {
  const result = await call('optimize', { path: table, ...options });
  expect((await call('optimize', { path: table, ...options })).groups, 'a second run').toEqual([]);
  return result;
}
