// From a pipeline's sources to the rows that passed its checks.
import { at, LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import { counts, records, type SqlSession } from '../../engines/engine';
import { identifier, list, literal } from '../../engines/sql';
import { requireFewRejects } from '../dead-letters';
import { conformed } from '../evolution';
import type { Reader } from '../job';
import { FILE, LINE } from '../typing/file-table';
import { cdcChecks, isDelete, withChangeColumns } from './cdc';
import { REFRESH, type Checkpoint } from './checkpoint';
import { applyChecks, ARRIVAL, replayed, requireColumn, type Checked } from './checks';
import { DIGEST, digestSql, newRows, type NewRows } from './new-rows';
import type { Pipeline } from './order';
import { mainSource, takesNewRows, type Scope } from './scope';
import { readSource, type Listing, type Rows } from './source';

export interface Intake extends Checked, Pick<Checkpoint, 'reading' | 'ignored' | 'watermark'> {
  rowsIn: number;
  rejected: number;
  /** The change to the table of seen rows. */
  seen: Pick<NewRows, 'added' | 'keeps'> | undefined;
  notes: string[];
}

interface Given extends Reader {
  pipeline: Pipeline;
  listing: Listing;
  scope: Scope;
  before: Checkpoint | undefined;
  seenRows: string;
  /** The dead letters so far, and whether they are to be replayed. */
  letters: string | undefined;
  replay: boolean;
  fullRefresh: boolean;
}

/** A source other than the first is read whole, and must be readable whole. */
export async function defineLookup(name: string, listing: Listing, reader: Reader): Promise<string[]> {
  const { session } = reader;
  if (listing.files.length === 0) throw new LakescopeError('empty', `${listing.settings.path} has no files.`);
  const { query, rejects, notes } = await readSource(listing, listing.files, undefined, reader);
  const [bad] = await records<Record<'file' | 'line' | 'reason', string>>(
    session,
    `SELECT * FROM (${rejects}) ORDER BY file, line LIMIT 1`,
  );
  if (bad)
    throw new LakescopeError(
      'damaged',
      `${bad.file}, line ${bad.line}: ${bad.reason}. Only the first source has dead letters, so mend that line, or give ${name} a pipeline of its own.`,
    );
  await session.defineView(name, `SELECT * EXCLUDE (${FILE}, ${LINE}) FROM (${query})`);
  return notes;
}

/** Without a column, no old row would be known again. */
function requireSameColumns({ listing: { table, settings }, scope, before }: Given): void {
  const present = new Set(
    [
      ...(table?.partitionColumns ?? []),
      ...(table?.files ?? []).flatMap((file) => file.summary.schema.columns.map(([name]) => name)),
    ].map((name) => name.toLowerCase()),
  );
  const dropped =
    table &&
    scope.gone.length > 0 &&
    before?.reading.columns.find(({ name }) => !present.has(name.toLowerCase()) && !before.ignored.includes(name));
  if (dropped)
    throw new LakescopeError(
      'refused',
      `${settings.path} has been rewritten without ${dropped.name}, so its old rows cannot be told from new ones. ${REFRESH}`,
    );
}

async function watermarkOf(
  session: SqlSession,
  column: { name: string; type: string },
  rows: string,
  was: string | null,
): Promise<[watermark: string | null, late: number]> {
  const [value, old] = [identifier(column.name), `CAST(${literal(was)} AS ${column.type})`];
  const [high, late] = at(
    (
      await session.query(
        `SELECT CAST(greatest(max(${value}), ${old}) AS VARCHAR), count(*) FILTER (${value} <= ${old}) FROM (${rows})`,
      )
    ).rows,
    0,
  );
  return [high as string | null, Number(late)];
}

async function unseen(
  given: Given,
  read: Rows,
): Promise<Pick<Intake, 'seen' | 'ignored' | 'watermark' | 'notes'> & { query: string }> {
  const { session, pipeline, scope, before } = given;
  const { columns } = read.reading;
  requireSameColumns(given);
  const isNew = (name: string): boolean => before?.reading.columns.every((column) => column.name !== name) === true;
  const ignored = [...(before?.ignored ?? []), ...read.fromFolders.filter(isNew)];
  const digest = digestSql(columns.filter(({ name }) => !ignored.includes(name)));
  const arrived = await session.defineTable(
    'lakescope_arrived',
    `SELECT *, ${digest} AS ${DIGEST} FROM (${read.query})`,
  );
  const { incremental } = mainSource(pipeline)[1];
  const column =
    typeof incremental === 'object' ? requireColumn(columns, incremental.watermark, 'The watermark') : undefined;
  const was = before?.watermark ?? null;
  const { query, ...seen } = await newRows(session, {
    table: 'lakescope_arrived',
    seen: given.seenRows,
    gone: scope.gone,
    watermark: column && { column, value: was },
  });
  const old = seen.keeps === undefined ? 0 : arrived - (await session.defineTable('lakescope_new', query));
  const rows = seen.keeps === undefined ? query : 'SELECT * FROM lakescope_new';
  const [watermark, late] = column ? await watermarkOf(session, column, rows, was) : [null, 0];
  const notes = [
    old > 0 &&
      `${plural(old, 'row')} ${old === 1 ? 'is' : 'are'} not taken again: the same had been read from files that have since changed or gone.`,
    late > 0 && `${plural(late, 'new row')} came at or below the watermark of ${was ?? ''}.`,
  ];
  return { query: rows, seen, ignored, watermark, notes: notes.filter((note) => note !== false) };
}

/** Undefined while the source has only headers, which do not show its types. */
export async function takeIn(given: Given): Promise<Intake | undefined> {
  const { session, pipeline, listing, scope, before, letters } = given;
  const isIncremental = takesNewRows(pipeline);
  const read = await readSource(
    listing,
    scope.files,
    isIncremental || scope.partitionKey || scope.files.length === 0 ? before?.reading : undefined,
    given,
    before?.reading.columns,
  );
  const isBlank = read.reading.columns.every((column) => column.isEmpty);
  if (
    isIncremental &&
    isBlank &&
    !given.fullRefresh &&
    (await counts(session, `SELECT count(*) FROM (${read.rejects})`))[0] === 0
  )
    return undefined;
  const fresh = isIncremental
    ? await unseen(given, read)
    : { query: read.query, seen: undefined, ignored: [], watermark: null, notes: [] };
  const columns = pipeline.cdc ? withChangeColumns(pipeline.cdc, read.reading.columns) : read.reading.columns;
  const names = list(scope.files.map(({ name }) => name));
  const numbered = `SELECT * FROM (${fresh.query}) JOIN (SELECT CAST(${names} AS VARCHAR[])[place + 1] AS ${FILE}, place AS ${ARRIVAL} FROM (SELECT unnest(range(${scope.files.length})) AS place)) USING (${FILE})`;
  const rows = [
    conformed(numbered, read.reading.columns, columns, [FILE, LINE, ARRIVAL]),
    ...(given.replay && letters ? [replayed(letters, columns)] : []),
  ];
  const builtIn = pipeline.cdc
    ? cdcChecks(pipeline.cdc, columns)
    : pipeline.window
      ? [{ notNull: [pipeline.window.time] }]
      : [];
  const checked = await applyChecks(
    session,
    rows.join(' UNION ALL '),
    columns,
    // A deletion often has only its key.
    [
      ...builtIn,
      ...pipeline.checks.map((check) => ({ ...check, isUsers: true, unless: pipeline.cdc && isDelete(pipeline.cdc) })),
    ],
    given.seenRows,
  );

  // A file that has grown still has the lines that could not be read before.
  const isKnown =
    isIncremental &&
    letters &&
    !given.replay &&
    `EXCEPT ALL SELECT file, line, raw_content, reason, stage FROM (${letters})`;
  const rejected = await session.defineTable(
    'lakescope_rejects',
    `(SELECT * FROM (${read.rejects}) ${isKnown || ''}) UNION ALL ${checked.rejects}`,
  );
  const [passed = 0] = await counts(session, `SELECT count(*) FROM (${checked.passed})`);
  const rejects = 'SELECT * FROM lakescope_rejects';
  if (!given.replay) await requireFewRejects(session, rejects, rejected, passed + rejected, pipeline.maxRejectShare);
  return {
    ...checked,
    ...fresh,
    reading: read.reading,
    rejects,
    rejected,
    rowsIn: passed + rejected,
    notes: [...read.notes, ...fresh.notes],
  };
}
