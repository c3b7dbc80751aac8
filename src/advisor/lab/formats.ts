// Writing and reading the sample, the table `sample`, in each format.
import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { at } from '../../common/errors';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { counts } from '../../engines/engine';
import { fileList, identifier, literal } from '../../engines/sql';
import { withInput } from '../../optimize/facts';
import { settingsOf } from '../../optimize/options';
import { VECTOR_ROWS } from '../../optimize/sizing';
import { isDuckDbs } from '../../optimize/stage/duckdb-writes';
import { FileWriter, type ChunkEditor } from '../../parquet/write/file-writer';
import { required } from '../../parquet/thrift';
import { writeRows } from '../../query/export';
import type { CodecChoice } from '../codecs';

export interface Candidate {
  name: string;
  format: 'parquet' | 'csv' | 'jsonl' | 'feather' | 'avro' | 'orc';
  /** What the optimiser takes to apply it. */
  choice?: CodecChoice;
  /** What did the writing and the reading. Times compare fairly only within one. */
  by: string;
  /** It is not timed. */
  prepare?(session: DuckDbSession, file: string): Promise<unknown>;
  /** Where it does not write to the file that it is given. */
  sizeOf?(): Promise<number>;
  write(session: DuckDbSession, file: string): Promise<unknown>;
  read(session: DuckDbSession, file: string): Promise<unknown>;
}

const PARQUET: CodecChoice[] = [
  ...(['none', 'snappy', 'lz4'] as const).map((codec) => ({ codec })),
  ...[1, 3, 9, 15].map((level) => ({ codec: 'zstd' as const, level })),
  ...[1, 6, 9].map((level) => ({ codec: 'gzip' as const, level })),
  ...[1, 5, 9].map((level) => ({ codec: 'brotli' as const, level })),
];
const NAMES = { none: 'Uncompressed', snappy: 'Snappy', lz4: 'LZ4', zstd: 'zstd', gzip: 'gzip', brotli: 'Brotli' };

const scan = (session: DuckDbSession, from: string): Promise<unknown> =>
  session.query(`SELECT max(hash(*COLUMNS(*))) FROM ${from}`);

/** The file's row groups, each chunk edited, in a new file. */
export function copyEdited(from: string, to: string, editOf: ChunkEditor): Promise<unknown> {
  return withInput({ path: from }, async (file) => {
    const writer = new FileWriter(to, { isChecked: false });
    for (const group of file.footer.rowGroups) await writer.add(file, group, editOf, []);
    return writer.finish(file.footer);
  });
}

/** As the optimiser writes it: by DuckDB, or where that lacks the level, with its pages compressed afterwards. */
export async function writeParquet(
  session: DuckDbSession,
  file: string,
  choice: CodecChoice,
  rowGroupRows = 1 << 20,
): Promise<void> {
  const compression = required(settingsOf(choice).compression, 'the codec');
  const isDirect = isDuckDbs(compression);
  const codec = isDirect
    ? `${literal(compression.codec)}${compression.level === undefined ? '' : `, COMPRESSION_LEVEL ${compression.level}`}`
    : 'uncompressed';
  const raw = isDirect ? file : `${file}.raw`;
  const [rows = 0] = await counts(session, 'SELECT count(*) FROM sample');
  // DuckDB's limit for dictionaries is a share of the row-group size, so that is not set far above the rows.
  const size = Math.min(rowGroupRows, rows + 2 * VECTOR_ROWS);
  await session.run(
    `COPY sample TO ${literal(raw)} (FORMAT parquet, COMPRESSION ${codec}, WRITE_BLOOM_FILTER false, ROW_GROUP_SIZE ${size})`,
  );
  if (!isDirect) await copyEdited(raw, file, () => ({ recode: { compression } }));
}

/** With the types given, as a job would. */
async function typedText(session: DuckDbSession, reader: string, file: string): Promise<unknown> {
  const { columns } = await session.query('SELECT * FROM sample LIMIT 0');
  const types = columns.map(
    ({ name, type }) =>
      `${literal(name)}: ${literal(reader === 'read_csv' && /[[(]/.test(type) && !type.startsWith('DECIMAL') ? 'VARCHAR' : type)}`,
  );
  return scan(
    session,
    `${reader}(${fileList([file])}, columns = {${types.join(', ')}}${reader === 'read_csv' ? ', header = true, auto_detect = false' : ", format = 'newline_delimited'"})`,
  );
}

/** Each column as what Avro would store: dates and times as numbers, decimals as bytes, and nested values as JSON. */
function avroColumn(column: string, type: string): [sql: string, avro: string] {
  if (/^(U?(TINY|SMALL)INT|INTEGER)$/.test(type)) return [`CAST(${column} AS INTEGER)`, 'int'];
  if (type === 'DATE') return [`CAST(${column} - DATE '1970-01-01' AS INTEGER)`, 'int'];
  if (type.startsWith('TIMESTAMP')) return [`CAST(epoch_us(${column}) % 4e15 AS DOUBLE)`, 'long'];
  // Its length is what counts here, and a JS number has 53 bits.
  if (/^(U?BIGINT|UINTEGER)$/.test(type)) return [`CAST(${column} % 4000000000000000 AS DOUBLE)`, 'long'];
  if (type.startsWith('DECIMAL'))
    return [`unhex(hex(CAST(replace(CAST(abs(${column}) AS VARCHAR), '.', '') AS HUGEINT)))`, 'bytes'];
  const same = { BOOLEAN: 'boolean', FLOAT: 'float', DOUBLE: 'double', BLOB: 'bytes', VARCHAR: 'string' }[type];
  return same ? [column, same] : [`CAST(to_json(${column}) AS VARCHAR)`, 'string'];
}

async function writeAvro(session: DuckDbSession, file: string): Promise<void> {
  const { default: avro } = await import('avsc');
  const columns = (await session.query('SELECT * FROM sample LIMIT 0')).columns.map(({ name, type }) =>
    avroColumn(identifier(name), type),
  );
  // Made-up names, as avsc compiles a schema into code.
  const fields = columns.map(([, type], index) => ({ name: `f${index}`, type: ['null', type] }));
  await session.stream(`SELECT ${columns.map(([sql]) => sql).join(', ')} FROM sample`, ({ api, batches }) => {
    async function* records(): AsyncGenerator<object> {
      for await (const batch of batches) {
        const valueOf = (value: unknown): unknown =>
          value instanceof api.DuckDBBlobValue ? Buffer.from(value.bytes) : value;
        for (const row of at(batch, 0).keys())
          yield Object.fromEntries(fields.map(({ name }, index) => [name, valueOf(at(batch, index)[row])]));
      }
    }
    const encoder = new avro.streams.BlockEncoder({ type: 'record', name: 'sample', fields } as never, {
      codec: 'deflate',
    });
    return pipeline(records(), encoder, fs.createWriteStream(file));
  });
}

async function readAvro(file: string): Promise<void> {
  const { default: avro } = await import('avsc');
  await new Promise((resolve, reject) =>
    avro
      .createFileDecoder(file)
      .on('data', () => undefined)
      .on('end', resolve)
      .on('error', reject),
  );
}

export const CANDIDATES: Candidate[] = [
  ...PARQUET.map((choice): Candidate => ({
    name: [NAMES[choice.codec], choice.level].filter(Boolean).join(' '),
    format: 'parquet',
    choice,
    by: 'DuckDB',
    write: (session, file) => writeParquet(session, file, choice),
    read: (session, file) => scan(session, `read_parquet(${fileList([file])})`),
  })),
  {
    name: 'CSV',
    format: 'csv',
    by: 'DuckDB',
    write: (session, file) => session.writeText('FROM sample', file, 'csv'),
    read: (session, file) => typedText(session, 'read_csv', file),
  },
  {
    name: 'JSON Lines',
    format: 'jsonl',
    by: 'DuckDB',
    write: (session, file) => session.writeText('FROM sample', file, 'jsonl'),
    read: (session, file) => typedText(session, 'read_json', file),
  },
  {
    name: 'Feather',
    format: 'feather',
    by: 'Arrow JS',
    write: (session, file) => writeRows(session, 'FROM sample', file, 'feather'),
    read: async (_, file) => (await import('../../engines/arrow-file')).readArrowFile(file),
  },
  {
    name: 'Avro, deflate',
    format: 'avro',
    by: 'avsc (JS)',
    write: writeAvro,
    read: (_, file) => readAvro(file),
  },
];
