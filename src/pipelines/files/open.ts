// The one way into a file that is not Parquet. Its content says what it is; its name decides only between CSV and JSON.
import path from 'node:path';
import { about, LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { onDisk } from '../../storage/download';
import { looseFiles } from '../../tables/loose-files';
import { openCsv } from './csv';
import type { Typing } from './declared';
import { openJson } from './json';
import type { FileOptions, FileRecord, RecordFile } from './records';
import { firstOf, openText, startOf } from './text';

const DATA_FILE =
  /\.((csv|tsv|tab|psv|txt|json|jsonl|ndjson)(\.(gz|gzip|zst|zstd))?|xls[xm]?|ods|avro|feather|arrow|ipc)$/i;
/** A note, and the lock file of an open workbook. */
const NO_DATA = /(^|\/)(readme\.txt$|~\$)/i;

const REFUSED: [start: string, cause: string][] = [
  [
    '\xd0\xcf\x11\xe0',
    'This is a workbook in the old xls format, or one with a password. Save it as xlsx without one, or as CSV.',
  ],
  ['FEA1', 'This is version 1 of Feather. Write it again as version 2.'],
  ['PAR1', 'This is a Parquet file already. Give it the ending .parquet.'],
  ['ORC\n', 'This is an ORC file. Give it the ending .orc, and it is read through Spark.'],
  ['BZh91AY', 'This is compressed with bzip2. Unpack it, or use gzip or zstd.'],
  ['\xfd7zXZ', 'This is compressed with xz. Unpack it, or use gzip or zstd.'],
  ['%PDF-', 'This is a PDF document, not a table.'],
  ['version https://git-lfs', 'This is a Git LFS pointer. Run "git lfs pull" to get the file.'],
];

export const isDataFile = (name: string): boolean => DATA_FILE.test(name);

/** Of a folder's files, by their paths in it. */
export const dataFilesAmong = (names: string[]): string[] =>
  names.filter((name) => isDataFile(name) && !NO_DATA.test(name));

export async function dataFilesIn(folder: string): Promise<string[]> {
  return dataFilesAmong(await looseFiles(folder));
}

/** Whether any value has nanoseconds shows only in reading them all. */
async function withNanosKept(open: (typing: Typing) => Promise<RecordFile>): Promise<RecordFile> {
  const typing = { notes: new Set<string>(), hasNanos: false, keepsNanos: false };
  const [narrow, wide] = [await open(typing), await open({ ...typing, notes: new Set(), keepsNanos: true })];
  if (narrow.types?.join() !== wide.types?.join())
    for await (const batch of narrow.batches()) if (batch.length > 0 && typing.hasNanos) return wide;
  return narrow;
}

async function openByContent(file: string, options: FileOptions, task: Task): Promise<RecordFile> {
  const start = (await startOf(file)).toString('latin1');
  const [, cause] = REFUSED.find(([magic]) => start.startsWith(magic)) ?? [];
  if (cause) throw new LakescopeError('unsupported', cause);
  if (start.startsWith('PK\x03\x04')) return (await import('./xlsx')).openXlsx(file, options, task);
  if (start.startsWith('Obj\x01'))
    return withNanosKept(async (typing) => (await import('./avro')).openAvro(file, typing, task));
  if (start.startsWith('ARROW1\0') || start.startsWith('\xff\xff\xff\xff'))
    return withNanosKept(async (typing) => (await import('./feather')).openFeather(file, typing, task));
  if (/\.(xls[xm]|avro|feather|arrow|ipc)$/i.test(file) && !options.format)
    throw new LakescopeError(
      start === '' ? 'empty' : 'damaged',
      start === '' ? 'It has 0 bytes.' : `Its name ends in ${path.extname(file)}, but its content is something else.`,
    );

  const text = await openText(file, options, task);
  const head = (await firstOf(text.chunks()))?.slice(0, 4096) ?? '';
  if (/^\s*<(\?xml|!doctype|html|table)/i.test(head))
    throw new LakescopeError('unsupported', 'This is XML or HTML, not a table. Save it as xlsx or CSV.');
  const isJson = options.format
    ? options.format === 'json'
    : /\.(json|jsonl|ndjson)(\.\w+)?$/i.test(file) || /^\s*(\[\s*)?\{\s*"[^"\n]*"\s*:/.test(head);
  const opened = await (isJson ? openJson(text) : openCsv(text, options));
  return {
    ...opened,
    notes: [...(text.note ? [text.note] : []), ...opened.notes.map((note) => `${path.basename(file)}: ${note}`)],
  };
}

/** Every error names the file. */
export async function openRecordFile(file: string, options: FileOptions, task: Task): Promise<RecordFile> {
  const opened = await onDisk(file, task)
    .then((local) => openByContent(local, options, task))
    .catch((error: unknown) => Promise.reject(about(file, error)));
  async function* batches(): AsyncGenerator<FileRecord[]> {
    try {
      yield* opened.batches();
    } catch (error) {
      throw about(file, error);
    }
  }
  return { ...opened, batches };
}
