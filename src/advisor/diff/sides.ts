// The two tables as the views `a` and `b`, with the columns that both have as c0, c1, …, in types that compare exactly.
import fs from 'node:fs/promises';
import { at, LakescopeError, tolerate } from '../../common/errors';
import { MB } from '../../common/format';
import type { Task } from '../../common/task';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { fileList, identifier } from '../../engines/sql';
import { cellText } from '../../parquet/values/text';
import type { Reader } from '../../pipelines/job';
import { tableQuery } from '../../pipelines/table-sql/table-query';
import type { Column } from '../../rows/columns';
import { fetchRows } from '../../rows/fetch';
import type { RowSet } from '../../rows/row-set';
import path from '../../storage/paths';

const SPOOLED_CELLS = 500_000;
/** DuckDB reads these wrongly, rounded, or not at all. */
const MISREAD = /NANOS,UTC|TIME\(NANOS|INT96|DECIMAL\((39|[4-9]\d|\d{3})|INTERVAL/;
const EXACT_NUMBER = /^(U?INT\d+|DECIMAL\()/;

export type Pair = [a: Column, b: Column];

/** Every value goes through Lakescope's own reader, as the text that it shows. It is slower, and right for every type and format. */
async function spooled(set: RowSet, columns: Column[], file: string, task: Task): Promise<string> {
  const batch = Math.ceil(SPOOLED_CELLS / columns.length);
  let longest = 0;
  await fs.writeFile(file, '');
  for (let offset = 0; offset < set.rows; offset += batch) {
    const { rows, unreadable } = await fetchRows(set, await set.livePositions(offset, batch), columns, task);
    const [failure] = unreadable;
    if (failure) throw new LakescopeError(failure.code, failure.message);
    const lines = rows.map((row) =>
      JSON.stringify(
        Object.fromEntries(row.map((cell, index) => [`c${index}`, cell === null ? null : cellText(cell)])),
      ),
    );
    longest = lines.reduce((most, line) => Math.max(most, Buffer.byteLength(line)), longest);
    await fs.appendFile(file, `${lines.join('\n')}\n`);
  }
  const types = columns.map((_, index) => `c${index}: 'VARCHAR'`).join(', ');
  return `FROM read_json(${fileList([file])}, format = 'newline_delimited', maximum_object_size = ${longest + MB}, columns = {${types}})`;
}

async function direct(reader: Reader, sets: RowSet[], pairs: Pair[]): Promise<string[] | undefined> {
  const warnings = new Set<string>();
  const isRisky = ([a, b]: Pair): boolean =>
    [a, b].some(
      (column) =>
        MISREAD.test(column.type) || column.mixed === true || (column.nested && /FLOAT|DOUBLE/.test(column.type)),
    ) ||
    (a.type !== b.type && !(EXACT_NUMBER.test(a.type) && EXACT_NUMBER.test(b.type)));
  if (pairs.some(isRisky)) return undefined;
  try {
    const queries: string[] = [];
    for (const [side, set] of sets.entries()) {
      // As text, a negative zero is not zero.
      const values = pairs.map(
        (pair, index) =>
          `${/^(FLOAT|DOUBLE)/.test(at(pair, side).type) ? `CAST(${identifier(at(pair, side).name)} AS VARCHAR)` : identifier(at(pair, side).name)} AS c${index}`,
      );
      queries.push(`SELECT ${values.join(', ')} FROM (${await tableQuery(set.table, reader, { warnings })})`);
    }
    return [...warnings].some((warning) => warning.includes('letter case')) ? undefined : queries;
  } catch (error) {
    tolerate(error);
    return undefined;
  }
}

/** Returns whether the values are compared as text. */
export async function defineSides(
  session: DuckDbSession,
  sets: RowSet[],
  pairs: Pair[],
  scratch: string,
  task: Task,
  asText = false,
): Promise<boolean> {
  const queries = asText ? undefined : await direct({ session, scratch, task }, sets, pairs);
  for (const [side, name] of ['a', 'b'].entries()) {
    const columns = pairs.map((pair) => at(pair, side));
    await session.defineView(
      name,
      queries?.[side] ?? (await spooled(at(sets, side), columns, path.join(scratch, `${name}.jsonl`), task)),
    );
  }
  return !queries;
}
