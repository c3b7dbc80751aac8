// Small tables of ids, written through the commit path.
import fs from 'node:fs';
import path from 'node:path';
import { parquetWriteBuffer } from 'hyparquet-writer';
import type { StepHook } from '../../src/tables/commit/apply';
import { commit, STAGED_EXTENSION, verifyStaged, type Change } from '../../src/tables/commit/commit';
import { withWriters, type TableWriter } from '../../src/tables/commit/writer';

/** Ids by partition folder. */
export type Content = Record<string, number[]>;

export const idFile = (ids: number[]) =>
  Buffer.from(parquetWriteBuffer({ columnData: [{ name: 'id', data: ids, type: 'INT32' }] }));

export const withTables = <T>(folders: string[], use: (writers: TableWriter[]) => Promise<T>, overwrite = false) =>
  withWriters(
    folders.map((folder) => ({ folder, content: 'ids' })),
    { overwrite },
    use,
  );

/** Stages the content in place of all that the table has. The state is the content too, so the two can be compared. */
export async function replacement(writer: TableWriter, content: Content): Promise<Change> {
  const staging = await writer.newStagingFolder();
  for (const [partition, ids] of Object.entries(content)) {
    fs.mkdirSync(path.join(staging, partition), { recursive: true });
    fs.writeFileSync(path.join(staging, partition, `0.${STAGED_EXTENSION}`), idFile(ids));
  }
  const add = await verifyStaged(staging, Object.values(content).flat().length);
  return { writer, add, remove: writer.files, state: content };
}

export function write(folders: string[], content: Content, options: { overwrite?: boolean; onStep?: StepHook } = {}) {
  return withTables(
    folders,
    async (writers) => commit(await Promise.all(writers.map((each) => replacement(each, content))), options.onStep),
    options.overwrite,
  );
}
