// The table of the rows that an import or a pipeline could not use.
import { LakescopeError } from '../common/errors';
import { formatCount, formatPercent } from '../common/format';
import { records, type SqlSession } from '../engines/engine';
import { literal } from '../engines/sql';
import type { TableWriter } from '../tables/commit/writer';
import { describeFiles, readOutput, stage, stageEmpty, type FileChange, type Layout } from './outputs';

const LAYOUT: Layout = { partitionBy: [['processing_date', 'DATE']] };

export const NO_REJECTS =
  "SELECT '' AS file, CAST(0 AS BIGINT) AS line, '' AS raw_content, '' AS reason, 'read' AS stage LIMIT 0";

export const deadLettersBeside = (table: string): string => `${table.replace(/\.parquet$/i, '')}_dead_letters`;

/** `rejects` selects `file`, `line`, `raw_content`, `reason` and `stage`: `read`, or `check` for a row whose `raw_content` is its values as JSON. */
export function lettersOf(rejects: string): string {
  const now = `CAST(${literal(new Date().toISOString())} AS TIMESTAMPTZ)`;
  return `SELECT file, line, reason, raw_content, stage, ${now} AS rejected_at, utc_date(${now}) AS processing_date FROM (${rejects})`;
}

export async function readLetters(session: SqlSession, writer: TableWriter): Promise<string | undefined> {
  const files = (await describeFiles(writer.folder, writer.files)).filter((file) => file.rows > 0);
  return files.length > 0 ? readOutput(session, files, LAYOUT) : undefined;
}

/** Adds the letters, and takes out those that pass `dropped`. A table that never had any is not made. */
export async function changeLetters(
  session: SqlSession,
  writer: TableWriter,
  letters: string,
  dropped = 'false',
): Promise<FileChange> {
  const described = await describeFiles(writer.folder, writer.files);
  const [queries, remove] = [[letters], [] as string[]];
  for (const [index, name] of writer.files.entries()) {
    const own = readOutput(session, described.slice(index, index + 1), LAYOUT);
    const isEmpty = described[index]?.rows === 0;
    if (
      !isEmpty &&
      (dropped === 'false' ||
        (await session.query(`SELECT 1 FROM (${own}) WHERE ${dropped} LIMIT 1`)).rows.length === 0)
    )
      continue;
    remove.push(name);
    if (!isEmpty) queries.push(`SELECT * FROM (${own}) WHERE (${dropped}) IS NOT TRUE`);
  }
  const count = await session.defineTable(
    'lakescope_letters',
    queries.map((query) => `(${query})`).join(' UNION ALL BY NAME '),
  );
  const add =
    count > 0
      ? await stage(session, writer, 'SELECT * FROM lakescope_letters ORDER BY processing_date, file, line', LAYOUT)
      : [];
  if (add.length > 0 || remove.length < writer.files.length || writer.files.length === 0) return { add, remove };
  return described.every((file) => file.rows === 0)
    ? { add, remove: [] }
    : { add: await stageEmpty(session, writer, letters), remove };
}

/** `rejects` is as for `lettersOf`. */
export async function requireFewRejects(
  session: SqlSession,
  rejects: string,
  rejected: number,
  read: number,
  maxShare = 1,
): Promise<void> {
  if (rejected <= maxShare * read) return;
  const examples = await records<{ file: string; line: string; reason: string }>(
    session,
    `SELECT file, line, reason FROM (${rejects}) ORDER BY file, line LIMIT 3`,
  );
  throw new LakescopeError(
    'refused',
    `Nothing was committed: ${formatCount(rejected)} of ${formatCount(read)} rows (${formatPercent(rejected, read)}) were rejected${maxShare > 0 && rejected < read ? `, more than ${formatPercent(maxShare, 1)}` : ''}. ${examples.map(({ file, line, reason }) => `${file}, line ${line}: ${reason}.`).join(' ')}`,
  );
}
