import { LakescopeError } from '../../common/errors';
import { records, type SqlSession } from '../../engines/engine';
import { fileList, list, literal } from '../../engines/sql';
import type { SourceFile, SourcePart } from './dataset';
import type { TextFile } from './text-file';
import { requireClosedArray } from './whole-text';

const MAX_KEYS = 2000;
const MAX_RECORD_BYTES = 8_000_000;

/**
 * From a query with the column `_raw`, selects the keys' values as c0, c1, … and `_fault`, beside its own columns.
 * A number too long for a double is quoted first, because the JSON parser would round it.
 */
export function withJsonFields(query: string, keys: string[]): string {
  const pointers = keys.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`);
  const exact = String.raw`CASE WHEN regexp_matches(_raw, ':\s*-?[\d.]{17}') THEN regexp_replace(_raw, '([^\\]"\s*:\s*)(-?\d[\d.]{16,})(\s*[,}])', '\1"\2"\3', 'g') ELSE _raw END`;
  return `
    SELECT * EXCLUDE (_values), ${keys.map((_, index) => `_values[${index + 1}] AS c${index}, `).join('')}
           CASE WHEN _values IS NULL THEN 'not JSON' WHEN starts_with(_raw, '{') THEN NULL WHEN NOT starts_with(ltrim(_raw, E' \\t\\r\\n'), '{') THEN 'not a JSON object' END AS _fault
    FROM (SELECT *, try(json_extract_string(${exact}, ${list(pointers.length > 0 ? pointers : ['/'])})) AS _values FROM (${query}))`;
}

/** A file of JSON Lines, or of one JSON array. Its columns are all the keys that any record has, and `alwaysKeys`. */
export async function jsonPart(
  session: SqlSession,
  file: SourceFile,
  text: TextFile,
  alwaysKeys: string[],
): Promise<SourcePart> {
  const path = fileList([text.path]);
  const isArray = /^\s*\[/.test(text.head);
  if (isArray) await requireClosedArray(text.path);
  const lines = isArray
    ? `SELECT CAST(json AS VARCHAR) AS _raw FROM read_json_objects(${path}, format = 'array', compression = 'uncompressed', hive_partitioning = false)`
    : `SELECT _raw FROM read_csv(${path}, auto_detect = false, header = false, delim = ${literal('\x01')}, quote = '', escape = '', new_line = '\\n', strict_mode = false,
         compression = 'none', max_line_size = ${MAX_RECORD_BYTES}, hive_partitioning = false, columns = {_raw: 'VARCHAR'}) WHERE trim(_raw, E' \\t') <> ''`;
  const found = await records<{ key: string }>(
    session,
    `SELECT DISTINCT unnest(try(json_keys(_raw))) AS key FROM (${lines}) ORDER BY key LIMIT ${MAX_KEYS + 1}`,
  );
  if (found.length > MAX_KEYS)
    throw new LakescopeError(
      'limit',
      `Its records have more than ${MAX_KEYS} different keys, which is past the limit.`,
    );
  // Without a single record, there is nothing to say that a column is missing.
  const keys = found.length > 0 ? found.map(({ key }) => key) : alwaysKeys;
  return {
    files: [file],
    isText: true,
    columns: keys.map((name) => ({ name, type: 'VARCHAR' })),
    read: () => withJsonFields(`SELECT _raw, ${literal(file.name)} AS _name FROM (${lines})`, keys),
  };
}
