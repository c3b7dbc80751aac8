// Which rows of new files are new. A compaction, a move or an export that grew gives old rows a new file, so each
// row that was read leaves its digest, and the rows of a file that has gone are looked for among those that came.
import { counts, type SqlSession } from '../../engines/engine';
import { identifier, list, literal } from '../../engines/sql';
import { FILE, LINE, type TypedColumn } from '../typing/file-table';
import { decimalOf } from '../typing/sql-types';

export const DIGEST = '"lakescope digest"';
/** `kind` is empty for a row, or names the key of a `unique` check. `file` is null once it has gone. */
export const SEEN_COLUMNS = [
  { name: 'kind', type: 'VARCHAR' },
  { name: 'file', type: 'VARCHAR' },
  { name: 'digest', type: 'BLOB' },
];

/** It is stored, so it must not change: not with the columns' order, a wider number type, or a new column of nulls. */
export function digestSql(columns: TypedColumn[]): string {
  const parts = columns
    .toSorted((a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1))
    .map(({ name, type }) => {
      const shown = `CAST(${identifier(name)} AS VARCHAR)`;
      const text = decimalOf(type)?.scale ? `rtrim(rtrim(${shown}, '0'), '.')` : shown;
      return `${literal(`${name.toLowerCase()}=`)} || strlen(${text}) || ':' || ${text}`;
    });
  return `unhex(md5(concat('', ${parts.join(', ')})))`;
}

interface Arrival {
  /** Has the source's columns, `FILE`, `LINE` and `DIGEST`. */
  table: string;
  seen: string;
  /** The files that were read before, and are gone or being read again. */
  gone: string[];
  /** With a watermark, rows are remembered after their file has gone. */
  watermark?: { column: TypedColumn; value: string | null };
}

export interface NewRows {
  query: string;
  /** For the table of seen rows. */
  added: string;
  keeps: string | undefined;
}

export async function newRows(session: SqlSession, { table, seen, gone, watermark }: Arrival): Promise<NewRows> {
  const isGone = `file IN (SELECT unnest(CAST(${list(gone)} AS VARCHAR[])))`;
  const arrived = `SELECT '' AS kind, ${FILE} AS file, ${DIGEST} AS digest FROM ${table}`;
  const isLate =
    watermark &&
    `NOT coalesce(${identifier(watermark.column.name)} > CAST(${literal(watermark.value)} AS ${watermark.column.type}), false)`;
  const [late = 0] = isLate ? await counts(session, `SELECT count(*) FROM ${table} WHERE ${isLate}`) : [];
  if (gone.length + late === 0) return { query: `SELECT * FROM ${table}`, added: arrived, keeps: undefined };

  // Rows can be alike by chance, so without a watermark a file counts as rewritten only if it kept its name or half of its rows.
  const lost = `SELECT file, digest FROM (${seen}) WHERE kind = '' AND (${isGone} OR file IS NULL)`;
  const rewritten = `SELECT file FROM (SELECT file, file IN (SELECT ${FILE} FROM ${table}) AS kept_name, digest IN (SELECT ${DIGEST} FROM ${table}) AS is_back FROM (${lost}))
    GROUP BY file HAVING bool_or(kept_name) OR 2 * count_if(is_back) >= count(*)`;
  const credits = await session.defineTable(
    'lakescope_credit',
    `SELECT digest, count(*) AS copies FROM (${lost}) ${watermark ? '' : `WHERE file IN (${rewritten})`} GROUP BY digest`,
  );
  const unclaimed = `SELECT '' AS kind, CAST(NULL AS VARCHAR) AS file, digest FROM (
    SELECT digest, unnest(range(copies - coalesce(found, 0))) FROM lakescope_credit LEFT JOIN (SELECT ${DIGEST} AS digest, count(*) AS found FROM ${table} GROUP BY ALL) USING (digest))`;
  if (gone.length + credits === 0) return { query: `SELECT * FROM ${table}`, added: arrived, keeps: undefined };
  return {
    query: `SELECT arrived.* FROM ${table} AS arrived LEFT JOIN lakescope_credit AS credit ON arrived.${DIGEST} = credit.digest
      QUALIFY row_number() OVER (PARTITION BY arrived.${DIGEST} ORDER BY ${FILE}, ${LINE}) > coalesce(credit.copies, 0)`,
    added: watermark ? `${arrived} UNION ALL ${unclaimed}` : arrived,
    keeps: `kind <> '' OR (file IS NOT NULL AND NOT ${isGone})`,
  };
}
