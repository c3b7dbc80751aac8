// Having DuckDB write rows, in their order, into row groups of the wanted size.
import fs from 'node:fs';
import { LakescopeError } from '../../common/errors';
import { formatCount } from '../../common/format';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { integer, literal } from '../../engines/sql';
import { readChunks } from '../../parquet/chunks';
import type { Footer } from '../../parquet/footer';
import type { Compression } from '../../parquet/write/compress';
import { rowGroupFacts, withInput } from '../facts';
import { rowGroupRows, sizeOf, VECTOR_ROWS, type Size } from '../sizing';
import type { Staging } from './context';
import { scanOf } from './masked-rows';

const MAX_SLICES = 100_000;
/** DuckDB takes any batch within a vector of the wanted size for a row group, which below this is too rough. */
const MIN_UNSLICED_ROWS = 4 * VECTOR_ROWS;

/** DuckDB has no levels for gzip and Brotli, so those pages are compressed afterwards. */
export function isDuckDbs({ codec, level }: Compression): boolean {
  return codec !== 'BROTLI' && (codec !== 'GZIP' || level === undefined);
}

export const rowGroupsOf = (footer: Footer): ReturnType<typeof rowGroupFacts>[] =>
  footer.rowGroups.map((group) => rowGroupFacts(group, readChunks(footer, group)));

/** A query's rows, kept in their order, to be taken by position. */
export async function withNumbered<T>(
  session: DuckDbSession,
  name: string,
  query: string,
  use: (slice: (start: number, end: number) => string) => Promise<T>,
): Promise<T> {
  await session.defineTable(name, query);
  const result = await use(
    (start, end) => `SELECT * FROM ${name} WHERE rowid >= ${integer(start)} AND rowid < ${integer(end)}`,
  );
  await session.run(`DROP TABLE ${name}`);
  return result;
}

export class RawWriter {
  constructor(
    private readonly session: DuckDbSession,
    private readonly staging: Staging,
    private readonly compression: Compression,
    private readonly isOrdered: boolean,
  ) {}

  /** Returns DuckDB's files, in order. `estimate` is exact in its rows. */
  async write(query: string, estimate: Size): Promise<string[]> {
    const { settings } = this.staging;
    if (settings.rowGroupRows !== undefined) return this.sliced(query, estimate.rows, settings.rowGroupRows);
    const guessed = Math.max(MIN_UNSLICED_ROWS, rowGroupRows(estimate, settings, this.isOrdered));
    const first = await this.copy(query, estimate.rows, guessed);

    // Tiny files say little about how their rows compress together, so a guess that was far off is corrected.
    const measured = sizeOf(await withInput({ path: first }, (file) => Promise.resolve(rowGroupsOf(file.footer))));
    const wanted = rowGroupRows({ ...measured, memoryBytes: estimate.memoryBytes }, settings, this.isOrdered);
    const [got, ideal] = [Math.min(guessed, estimate.rows), Math.min(wanted, estimate.rows)];
    const tolerance = settings.rowGroupBytes === undefined ? 2 : 1.25;
    if (got <= ideal * tolerance && ideal <= got * tolerance) return [first];
    const again = `SELECT * FROM ${scanOf([first])}`;
    const files =
      wanted < MIN_UNSLICED_ROWS
        ? await this.sliced(again, estimate.rows, wanted)
        : [await this.copy(again, estimate.rows, wanted)];
    fs.unlinkSync(first);
    return files;
  }

  /** One file for each row group, which gives them any number of rows exactly. */
  private async sliced(query: string, rows: number, groupRows: number): Promise<string[]> {
    if (rows <= groupRows) return [await this.copy(query, rows, rows)];
    if (rows / groupRows > MAX_SLICES)
      throw new LakescopeError(
        'limit',
        `That would make more than ${formatCount(MAX_SLICES)} row groups in one partition. Ask for larger row groups or files.`,
      );
    return withNumbered(this.session, 'sliced', query, async (slice) => {
      const files: string[] = [];
      for (let start = 0; start < rows; start += groupRows)
        files.push(await this.copy(slice(start, start + groupRows), groupRows, groupRows));
      return files;
    });
  }

  private async copy(query: string, rows: number, groupRows: number): Promise<string> {
    const file = this.staging.newPath();
    const { codec, level } = isDuckDbs(this.compression) ? this.compression : { codec: 'SNAPPY', level: undefined };
    const options = [
      `FORMAT parquet, COMPRESSION ${literal(codec)}, WRITE_BLOOM_FILTER false, USE_TMP_FILE false`,
      // Not far above the number of rows, as DuckDB's limit for dictionaries is a share of it.
      `ROW_GROUP_SIZE ${integer(rows > groupRows ? groupRows : rows + 2 * VECTOR_ROWS)}`,
      ...(level === undefined ? [] : [`COMPRESSION_LEVEL ${integer(level)}`]),
    ];
    // Made here, so that it is private until it is given the permissions of the files that it replaces.
    fs.writeFileSync(file, '', { flag: 'wx', mode: 0o600 });
    await this.session.run(`COPY (${query}) TO ${literal(file)} (${options.join(', ')})`);
    return file;
  }
}
