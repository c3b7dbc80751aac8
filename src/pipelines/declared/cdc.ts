// Change data capture. Of all the changes to a key, the one that is last by the order columns holds, whenever it came.
// So a row keeps those columns, and a deleted key is remembered with them.
import { counts, records, type SqlSession } from '../../engines/engine';
import { identifier, literal } from '../../engines/sql';
import { PATH } from '../evolution';
import type { TableUpdate } from '../table-update';
import { LINE, type TypedColumn } from '../typing/file-table';
import { ARRIVAL, requireColumn } from './checks';
import { digestSql } from './new-rows';
import type { Check, Definition } from './schema';

type Cdc = NonNullable<Definition['cdc']>;

const UPSERTS = ['INSERT', 'I', 'CREATE', 'C', 'READ', 'R', 'UPDATE', 'U', 'UPSERT'];
const DELETES = ['DELETE', 'D'];
const MAX_SEQUENCE_DIGITS = 100;
const IS_DELETE = '"lakescope deletes"';

export interface CdcCounts {
  inserted: number;
  updated: number;
  deleted: number;
}

const among = (column: string, words: string[]): string =>
  `upper(trim(CAST(${identifier(column)} AS VARCHAR))) IN (${words.map(literal).join(', ')})`;

export const isDelete = ({ operation }: Cdc): string => `coalesce(${among(operation, DELETES)}, false)`;

/** A null comes first. Sequence numbers past 64 bits are text, in which 10 would come before 9. */
function rankOf({ name, type }: TypedColumn, side: string): string {
  const value = side + identifier(name);
  const padded = `CASE WHEN regexp_full_match(${value}, '\\d+') THEN repeat('0', ${MAX_SEQUENCE_DIGITS} - length(${value})) ELSE '' END || ${value}`;
  return `${value} IS NOT NULL, ${type === 'VARCHAR' ? padded : value}`;
}

/** A first load may lack the columns that only changes have. */
export function withChangeColumns({ operation, loadsWithout }: Cdc, columns: TypedColumn[]): TypedColumn[] {
  return loadsWithout && !columns.some(({ name }) => name.toLowerCase() === operation.toLowerCase())
    ? [...columns, { name: operation, type: 'VARCHAR' }]
    : columns;
}

export function cdcChecks({ key, order, operation, loadsWithout }: Cdc, columns: TypedColumn[]): Check[] {
  for (const name of [...key, ...order, operation]) requireColumn(columns, name, 'cdc');
  const unlessLoad = (condition: string): string =>
    loadsWithout ? `${identifier(operation)} IS NULL OR ${condition}` : condition;
  return [
    { notNull: key },
    {
      sql: unlessLoad(among(operation, [...UPSERTS, ...DELETES])),
      name: `${operation} is not INSERT, UPDATE or DELETE`,
    },
    ...order.map((name) => ({ sql: unlessLoad(`${identifier(name)} IS NOT NULL`), name: `${name} is null` })),
  ];
}

export const rowColumns = ({ operation }: Cdc, columns: TypedColumn[]): TypedColumn[] =>
  columns.filter(({ name }) => name.toLowerCase() !== operation.toLowerCase());
export const deletedColumns = ({ key, order }: Cdc, columns: TypedColumn[]): TypedColumn[] => [
  ...new Set([...key, ...order].map((name) => requireColumn(columns, name, 'cdc'))),
];

/** `changes` has `ARRIVAL` and `LINE`, which settle ties. Returns also the query of the newly deleted keys. */
export async function applyChanges(
  session: SqlSession,
  cdc: Cdc,
  changes: string,
  update: TableUpdate,
  deletedKeys: string,
): Promise<CdcCounts & { newlyDeleted: string }> {
  const key = cdc.key.map(identifier).join(', ');
  const orderOf = (side = ''): string =>
    `row(${cdc.order.map((name) => rankOf(requireColumn(update.shape.columns, name, 'cdc'), side)).join(', ')})`;
  const sameKey = cdc.key.map((name) => `change.${identifier(name)} = known.${identifier(name)}`).join(' AND ');
  const { columns } = update.shape;
  const all = columns.map(({ name }) => identifier(name)).join(', ');
  const marks = deletedColumns(cdc, columns)
    .map(({ name }) => identifier(name))
    .join(', ');
  session.activity = 'Applying changes';
  const last = `SELECT * FROM (${changes}) QUALIFY row_number() OVER (PARTITION BY ${key} ORDER BY ${orderOf()} DESC, ${ARRIVAL} DESC, ${LINE} DESC) = 1`;
  await session.defineTable('lakescope_latest', update.conform(last, [`${isDelete(cdc)} AS ${IS_DELETE}`]));
  const current =
    update.kept.length > 0
      ? update.read(update.kept, [PATH])
      : `SELECT ${all}, '' AS ${PATH} FROM lakescope_latest LIMIT 0`;
  await session.defineTable('lakescope_known', `SELECT * FROM (${current}) SEMI JOIN lakescope_latest USING (${key})`);

  const digested = (table: string): string => `(SELECT *, ${digestSql(columns)} AS "lakescope content" FROM ${table})`;
  await session.defineTable(
    'lakescope_effective',
    `SELECT * FROM ${digested('lakescope_latest')} AS change
     WHERE NOT EXISTS (SELECT 1 FROM ${digested('lakescope_known')} AS known WHERE ${sameKey}
                       AND (${orderOf('known.')} > ${orderOf('change.')} OR (NOT ${IS_DELETE} AND known."lakescope content" = change."lakescope content")))
       AND NOT EXISTS (SELECT 1 FROM (${deletedKeys}) AS known WHERE ${sameKey} AND ${orderOf('known.')} > ${orderOf('change.')})`,
  );
  const replacedRows = `SELECT * FROM lakescope_known SEMI JOIN lakescope_effective USING (${key})`;
  const affected = new Set(
    (await records<{ path: string }>(session, `SELECT DISTINCT ${PATH} AS path FROM (${replacedRows})`)).map(
      ({ path }) => path,
    ),
  );
  const files = update.kept.filter((file) => affected.has(file.path));
  const [upserts = 0, replacements = 0, deleted = 0] = await counts(
    session,
    `SELECT count(*) FILTER (NOT ${IS_DELETE}), (SELECT count(*) FROM (${replacedRows})),
            (SELECT count(*) FROM lakescope_effective SEMI JOIN lakescope_known USING (${key}) WHERE ${IS_DELETE}) FROM lakescope_effective`,
  );
  const survivors =
    files.length > 0
      ? `SELECT ${all} FROM (${update.read(files)}) ANTI JOIN lakescope_effective USING (${key}) UNION ALL `
      : '';
  // In the key's order, so that later changes to a range of keys fall on few files.
  await session.defineTable(
    'lakescope_merged',
    `${survivors}SELECT ${all} FROM lakescope_effective WHERE NOT ${IS_DELETE} ORDER BY ${key}`,
  );
  update.drop((file) => affected.has(file.path));
  update.outdateRetired();
  await update.addConformed('SELECT * FROM lakescope_merged');
  const updated = replacements - deleted;
  return {
    inserted: upserts - updated,
    updated,
    deleted,
    newlyDeleted: `SELECT ${marks} FROM lakescope_effective WHERE ${IS_DELETE} EXCEPT SELECT ${marks} FROM (${deletedKeys})`,
  };
}
