// Delta tables, and what other writers do to their logs.
import fs from 'node:fs';
import path from 'node:path';
import { call, rowsOf } from '../support/api';
import { parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';

export const logOf = (table: string) => path.join(table, '_delta_log');
const commitPath = (table: string, version: number) =>
  path.join(logOf(table), `${String(version).padStart(20, '0')}.json`);
export const latestOf = (table: string) => Math.max(...fs.readdirSync(logOf(table)).map((name) => parseInt(name) || 0));

export const actionsOf = (table: string, version = latestOf(table)) =>
  fs
    .readFileSync(commitPath(table, version), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

export const only = (kind: string, table: string, version?: number) =>
  actionsOf(table, version).flatMap((action) => action[kind] ?? []);

export function commitAsOther(table: string, ...actions: object[]) {
  fs.writeFileSync(commitPath(table, latestOf(table) + 1), actions.map((action) => JSON.stringify(action)).join('\n'), {
    flag: 'wx',
  });
}

export function appendAsOther(table: string, ids: number[], day = '1') {
  const [name, file] = [`day=${day}/other-${ids[0]}.parquet`, parquet({ id: ids })];
  folderWith({ [name]: file }, table);
  commitAsOther(table, {
    add: { path: name, partitionValues: { day }, size: file.length, modificationTime: 0, dataChange: true },
  });
}

export const configure = (table: string, configuration: object) =>
  commitAsOther(table, { metaData: { ...only('metaData', table, 0)[0], configuration } });

/** An inline deletion vector: one bitmap with one array container, so of at most 4,096 ascending rows below 65,536. */
function vectorOf(rows: number[]) {
  const bytes = Buffer.alloc(32 + 4 * Math.ceil(rows.length / 2));
  for (const [at, value] of [
    [0, 1681511377],
    [4, 1],
    [16, 12346],
    [20, 1],
    [28, 16],
  ])
    bytes.writeUInt32LE(value, at);
  bytes.writeUInt16LE(rows.length - 1, 26);
  rows.forEach((row, index) => bytes.writeUInt16LE(row, 32 + 2 * index));
  const digits = range(bytes.length / 4).flatMap((word) =>
    [4, 3, 2, 1, 0].map((power) => Z85[Math.floor(bytes.readUInt32BE(4 * word) / 85 ** power) % 85]),
  );
  return {
    storageType: 'i',
    pathOrInlineDv: digits.join(''),
    sizeInBytes: 32 + 2 * rows.length,
    cardinality: rows.length,
  };
}

export const allowDeletionVectors = (table: string) =>
  commitAsOther(table, {
    protocol: {
      minReaderVersion: 3,
      minWriterVersion: 7,
      readerFeatures: ['deletionVectors'],
      writerFeatures: ['deletionVectors'],
    },
  });

export const deleteAsOther = (table: string, add: object, rows: number[]) =>
  commitAsOther(
    table,
    { remove: { ...add, dataChange: true, deletionTimestamp: Date.now() } },
    { add: { ...add, dataChange: true, deletionVector: vectorOf(rows) } },
  );

export async function converted(files: Record<string, Uint8Array>, table = path.join(tempFolder(), 't')) {
  await call('convert', { path: folderWith(files, table) });
  return table;
}

/** Ids from 0, ten a file, in so many files that take turns between day 1 and day 2. */
export const idTable = (files = 4, table?: string) =>
  converted(
    Object.fromEntries(
      range(files).map((n) => [`day=${1 + (n % 2)}/part-${n}.parquet`, parquet({ id: range(10, 10 * n) })]),
    ),
    table,
  );

export const idsIn = async (table: string) => (await rowsOf(table)).map(([id]) => Number(id)).sort((a, b) => a - b);

export const storedFiles = (table: string) =>
  (fs.readdirSync(table, { recursive: true }) as string[])
    .filter((name) => name.endsWith('.parquet') && !name.startsWith('_'))
    .sort();
