// The lab with ORC, which only Spark writes and reads.
import fs from 'node:fs/promises';
import { sumBy } from '../../common/collections';
import { counts } from '../../engines/engine';
import type { SparkChoice } from '../../engines/spark/address';
import type { SparkSession } from '../../engines/spark/session';
import { withSparkSession } from '../../engines/with-spark';
import { requireRows, tableQuery } from '../../pipelines/table-sql/table-query';
import type { QueryEnvironment } from '../../query/session';
import { RowSet } from '../../rows/row-set';
import path from '../../storage/paths';
import type { Table } from '../../tables/table';
import { resolveTable } from '../../tables/target';
import type { Candidate } from './formats';
import { runLab, SAMPLE, type LabResult } from './lab';

/** Parquet is among them so that the times have something to be compared with. */
const FORMATS: [name: string, format: 'orc' | 'parquet', compression: string][] = [
  ['ORC, Snappy', 'orc', 'snappy'],
  ['ORC, zstd', 'orc', 'zstd'],
  ['ORC, zlib', 'orc', 'zlib'],
  ['Snappy, by Spark', 'parquet', 'snappy'],
];

function candidatesOn(spark: SparkSession): Candidate[] {
  let isShipped = false;
  return FORMATS.map(([name, format, compression]): Candidate => {
    let [written, view] = ['', ''];
    return {
      ...{ name, format, by: 'Spark' },
      prepare: async (session, file) => {
        if (isShipped) return;
        await fs.mkdir(`${file}.sample`);
        await session.writeParquet('FROM sample', `${file}.sample`, { extension: 'parquet' });
        const sample = spark.local.readParquet(
          [{ path: path.join(`${file}.sample`, 'data.parquet'), partition: new Map() }],
          [],
        );
        await spark.defineTable('sample', await spark.fromLocal(sample));
        isShipped = true;
      },
      write: async () => {
        written =
          (await spark.writeShared('SELECT /*+ COALESCE(1) */ * FROM sample', 0, { compression }, format)).files[0]
            ?.path ?? '';
      },
      sizeOf: async () => (await fs.stat(written)).size,
      read: async () => {
        view ||= await spark.tables.read(written);
        await spark.link.write({
          input: { sql: { text: `SELECT * FROM ${view}` } },
          format: 'noop',
          mode: 1,
          path: '',
        });
      },
    };
  });
}

export function runLabWithSpark(
  table: Table,
  options: Parameters<typeof runLab>[1],
  choice: SparkChoice,
  environment: QueryEnvironment,
): Promise<LabResult> {
  const { task } = environment;
  return withSparkSession(choice, path.dirname(table.path), environment, async (session, scratch) => {
    const more = candidatesOn(session);
    if (!table.orcFiles) {
      requireRows(table);
      return runLab(new RowSet(table, []), { ...options, more }, environment);
    }
    const rows = await tableQuery(table, { session, scratch, task });
    const [tableRows = 0] = await counts(session, `SELECT count(*) FROM (${rows})`);
    const limit = Math.ceil(
      Math.min(SAMPLE.rows, (tableRows * SAMPLE.uncompressedBytes) / sumBy(table.orcFiles, ({ bytes }) => bytes)),
    );
    await session.writeParquet(`${rows} LIMIT ${limit}`, path.join(scratch, 'sample'), {
      extension: 'parquet',
      ordered: true,
    });
    const sample = await resolveTable({ path: path.join(scratch, 'sample') }, { task });
    const result = await runLab(new RowSet(sample.table, []), { ...options, more }, environment);
    return { ...result, sample: { ...result.sample, tableRows }, currentCodec: 'ORC' };
  });
}
