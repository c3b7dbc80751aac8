// Re-encoding on Spark: it reads the originals and writes their rows, we give the files their footers, and it reads them back.
import fs from 'node:fs/promises';
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { GB } from '../../common/format';
import { records } from '../../engines/engine';
import { sparkCodec } from '../../engines/spark/cluster-tables';
import { exactJson } from '../../engines/spark/dialect/functions';
import type { SparkEngine } from '../../engines/spark/engine';
import type { SparkSession } from '../../engines/spark/session';
import { move } from '../../engines/spark/shared-folder';
import { readChunks } from '../../parquet/chunks';
import type { Leaf } from '../../parquet/schema';
import { required } from '../../parquet/thrift';
import { valueReaderFor } from '../../parquet/values/stored';
import { firstOf } from '../facts';
import { cutAt, type Group } from '../group';
import type { Settings } from '../options';
import { keptLeaves, pathKey } from '../reshape';
import { rowGroupRows, sizeOf } from '../sizing';
import type { NewFile, Staging } from '../stage/context';
import { forEachInput } from '../stage/inputs';
import { columnSql } from '../stage/mask';
import { partitionKeySql } from '../stage/partition-keys';
import { orderLeaves, sortingOf } from '../stage/reencode';
import { failedVerification, requireEqual } from '../stage/verify-file';
import { relabel } from './relabel';
import { rowsOnSpark } from './rows';

type Part = Record<'key' | 'rows' | 'checksum', string>;

/** Of each key's rows. Floats and nested values go by their text, as Spark's hash passes over nulls and the sign of a zero. */
function checksums(
  session: SparkSession,
  { reshape }: Group,
  rows: string,
  fields: number[],
  key: string,
): Promise<Part[]> {
  const values = fields.map((index, place) => {
    const field = at(reshape.output.fields, place);
    const isPlain =
      field.kind === 'leaf' && field.repetition !== 'REPEATED' && valueReaderFor(field).type.kind !== 'float';
    return isPlain ? `isnull(c${index}), c${index}` : exactJson(`array(c${index})`);
  });
  const sum = session.usersExpression(`sum(CAST(xxhash64(${values.join(', ')}) AS DECIMAL(20,0)))`);
  return records<Part>(
    session,
    `SELECT key, count(*) AS rows, ${sum} AS checksum FROM (SELECT *, ${key} AS key FROM (${rows})) GROUP BY key`,
  );
}

function writeOptions(group: Group, settings: Settings): Record<string, string> {
  const { codec, level } = required(group.compression, 'the codec');
  const groupRows = rowGroupRows(
    sizeOf(group.files.flatMap((file) => file.rowGroups)),
    settings,
    group.order !== undefined,
  );
  const blooms = keptLeaves(group.reshape).flatMap((leaf): [string, string][] => {
    const [bloom, column] = [group.blooms.get(pathKey(leaf.path)), columnSql(group.reshape.working, leaf)];
    if (!bloom || bloom.onlyWithDictionary) return [];
    const own = {
      enabled: 'true',
      fpp: String(bloom.rate),
      'expected.ndv': String(
        Math.min(
          groupRows,
          sumBy(group.files, (file) => file.rows),
        ),
      ),
    };
    // A column that is all in a dictionary would get no filter.
    return [
      [`parquet.enable.dictionary#${column}`, 'false'],
      ...Object.entries(own).map(([name, value]): [string, string] => [
        `parquet.bloom.filter.${name}#${column}`,
        value,
      ]),
    ];
  });
  return {
    compression: sparkCodec(codec.replace('_RAW', '')),
    ...(level !== undefined && { 'parquet.compression.codec.zstd.level': String(level) }),
    ...{
      'parquet.block.row.count.limit': String(groupRows),
      'parquet.block.size': String(GB),
      'parquet.bloom.filter.max.bytes': String(GB / 8),
    },
    ...Object.fromEntries(blooms),
  };
}

/** One partition is cut into ranges, so that several tasks sort it. Several are a task each. */
async function arranged(
  session: SparkSession,
  group: Group,
  rows: string,
  key: string,
  parts: Part[],
  settings: Settings,
): Promise<{ sql: string; maxRecordsPerFile: string }> {
  const { working, kept } = group.reshape;
  const size = sizeOf(group.files.flatMap((file) => file.rowGroups));
  const largest = parts.reduce((most, part) => Math.max(most, Number(part.rows)), 1);
  const pieces = settings.files ?? Math.max(1, Math.round((size.bytes * largest) / size.rows / cutAt(group, settings)));
  const keys = orderLeaves(group).flatMap(({ leaf, descending }): string[] => [
    `${columnSql(working, leaf)} ${descending ? 'DESC' : 'ASC'} NULLS LAST`,
  ]);
  const order = [...keys, 'file_place', 'file_row_number'].join(', ');
  const keyed = await session.translate(`SELECT *, 'x' || ${key} AS lakescope_key0 FROM (${rows})`);
  const isRanged = parts.length === 1 && settings.files === undefined && pieces > 1;
  const spread = isRanged
    ? `REPARTITION_BY_RANGE(${pieces}, ${order})`
    : parts.length === 1
      ? 'REPARTITION(1)'
      : 'REPARTITION(lakescope_key0)';
  return {
    sql: `SELECT ${kept.map((index) => `c${index}`).join(', ')}, lakescope_key0 FROM (SELECT /*+ ${spread} */ * FROM (${keyed}) SORT BY lakescope_key0, ${order})`,
    maxRecordsPerFile: String(isRanged ? 0 : Math.ceil(largest / pieces)),
  };
}

/** From the footers, in which Spark's reading has no part. */
async function entriesOf({ files }: Group): Promise<(leaf: Leaf) => number | undefined> {
  const entries = new Map<number, number>();
  await forEachInput(files, ({ footer }) => {
    for (const chunk of footer.rowGroups.flatMap((rowGroup) => readChunks(footer, rowGroup)))
      entries.set(chunk.leaf.index, (entries.get(chunk.leaf.index) ?? 0) + chunk.values);
    return Promise.resolve();
  });
  return (leaf) => entries.get(leaf.index);
}

export function reencodeOnSpark(group: Group, staging: Staging, spark: SparkEngine): Promise<NewFile[]> {
  const { files, reshape, repartition } = group;
  const total = sumBy(files, (file) => file.rows);
  if (total === 0) return Promise.resolve([]);
  return spark.withSession(staging.task, async (session) => {
    const { query } = rowsOnSpark(session, files, reshape.stored, reshape.folderColumns);
    const key = partitionKeySql(reshape.working, repartition?.terms ?? []);
    session.activity = 'Checksumming';
    const parts = await checksums(session, group, query, reshape.kept, key);
    requireEqual(
      'the number of rows read',
      sumBy(parts, (part) => Number(part.rows)),
      total,
    );

    session.activity = group.order ? 'Sorting' : 'Writing';
    const { sql, maxRecordsPerFile } = await arranged(session, group, query, key, parts, staging.settings);
    const raw = await session.writeShared(sql, 1, { ...writeOptions(group, staging.settings), maxRecordsPerFile });
    const [written, entries, keys] = [[] as NewFile[], [] as number[], [] as { path: string; folder: string }[]];
    let { output: schema } = reshape;
    for (const file of raw.files) {
      const [path, own] = [staging.newPath(), at(file.keys, 0)?.slice(1) ?? ''];
      await move(file.path, path);
      const footer = await relabel(path, group, sortingOf(group), entries);
      const folder = repartition ? required(repartition.folders.get(own), 'a planned folder') : firstOf(files).folder;
      written.push({ path, folder, rows: footer.rows, bytes: (await fs.stat(path)).size });
      keys.push({ path, folder: own });
      ({ schema } = footer);
    }
    staging.onWritten?.(written.map((file) => file.path));

    session.activity = 'Verifying';
    const back = rowsOnSpark(session, keys, schema);
    const found = await checksums(session, group, back.query, [...schema.fields.keys()], 'file_index');
    const textOf = (some: Part[]): string =>
      some
        .map((part) => JSON.stringify([part.key, part.rows, part.checksum]))
        .sort()
        .join();
    if (textOf(found.map((part) => ({ ...part, key: at(back.folders, Number(part.key)) }))) !== textOf(parts))
      throw failedVerification("its rows' checksum is not that of the old files");
    const expected = await entriesOf(group);
    for (const [place, leaf] of keptLeaves(reshape).entries())
      requireEqual(`the number of values in "${leaf.path.join('.')}"`, entries[place] ?? 0, expected(leaf) ?? total);
    return written;
  });
}
