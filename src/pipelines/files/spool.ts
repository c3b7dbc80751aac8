// Rows on their way to the engine: a file in the one form that it reads without guessing.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import { MB } from '../../common/format';
import { fileList, integer, literal } from '../../engines/sql';
import path from '../../storage/paths';
import { isNested } from '../typing/sql-types';

const NEEDS_QUOTES = /[",\n\r]|^$|^[\s\ufeff]|\s$/;

/** From JSON, bytes would be those of their escaped text. */
const withTextForBytes = (type: string): string =>
  type.replace(/"(?:[^"]|"")*"|\bBLOB\b/g, (word) => (word === 'BLOB' ? 'VARCHAR' : word));

export class Spool {
  rows = 0;
  private readonly file: string;
  private pending = '';
  private longest = 0;

  /** Nested values are given as JSON whose leaves are text. */
  constructor(
    scratch: string,
    private readonly types: string[],
  ) {
    this.file = path.join(scratch, `${randomUUID()}.csv`);
  }

  add(fields: (string | null)[]): void {
    let line = String(++this.rows);
    for (const field of fields)
      line += field === null ? ',' : NEEDS_QUOTES.test(field) ? `,"${field.replaceAll('"', '""')}"` : `,${field}`;
    this.longest = Math.max(this.longest, line.length);
    this.pending += `${line}\n`;
  }

  /** Unless `isLast`, it may wait for more. */
  async flush(isLast = true): Promise<void> {
    if (!isLast && this.pending.length < MB / 4) return;
    const { pending } = this;
    this.pending = '';
    await fs.appendFile(this.file, pending);
  }

  /** Selects the fields as c0, c1, … It must have been flushed. */
  query(): string {
    const stored = this.types.map(
      (type, index) => `c${index}: ${literal(isNested(type) || type === 'BLOB' ? 'VARCHAR' : type)}`,
    );
    const values = this.types.map(
      (type, index) =>
        `CAST(${isNested(type) ? `CAST(CAST(c${index} AS JSON) AS ${withTextForBytes(type)})` : `c${index}`} AS ${type}) AS c${index}`,
    );
    const lineBytes = 3 * this.longest + MB;
    return `SELECT ${values.join(', ')} FROM read_csv(${fileList([this.file])}, auto_detect = false, header = false, delim = ',', quote = '"', escape = '"',
      new_line = '\\n', allow_quoted_nulls = false, compression = 'none', hive_partitioning = false, max_line_size = ${integer(lineBytes)},
      buffer_size = ${integer(Math.max(8 * MB, 2 * lineBytes))}, columns = {n: 'BIGINT', ${stored.join(', ')}})`;
  }
}
