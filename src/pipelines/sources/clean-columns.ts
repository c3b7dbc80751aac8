// Cleaning and checking every value costs several times what reading it does, and a stage reads its input more than once.
// One cheap pass finds the columns that need neither.
import { at } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { literal } from '../../engines/sql';
import type { Dataset, FieldSpec } from './dataset';
import type { Reading } from './typed';

/** An aggregate that is true only if reading the column as the field would change no value and reject none. */
function cleanTest({ kind, aliases = {}, needs }: FieldSpec, column: string, type: string): string {
  const tests = needs === 'value' ? [`count(${column}) = count(*)`] : [];
  const none = (condition: string): string => `bool_or(${condition}) IS NOT TRUE`;
  if ((kind === 'text' || kind === 'code') && type === 'VARCHAR') {
    tests.push(
      none(`${column} < '!'`),
      none(`${column} >= '~'`),
      ...[32, 9, 160].map((code) => none(`suffix(${column}, chr(${code}))`)),
    );
    if (kind === 'code')
      tests.push(
        none(`${column} <> upper(${column})`),
        ...Object.keys(aliases).map((alias) => none(`${column} = ${literal(alias)}`)),
      );
  } else if ((kind === 'instant' && type === 'TIMESTAMP WITH TIME ZONE') || (kind === 'date' && type === 'DATE')) {
    tests.push(`coalesce(isfinite(min(${column})) AND isfinite(max(${column})), true)`);
  } else if (kind !== 'money' || !/^DECIMAL\((\d|1[0-8]),/.test(type)) return 'false';
  return tests.map((test) => `(${test})`).join(' AND ') || 'true';
}

/** For each field, whether its column can be taken as it is. */
export async function findCleanColumns(
  session: SqlSession,
  { fields }: Dataset,
  query: string,
  { columns, mapping }: Reading,
): Promise<boolean[]> {
  const tests = fields.map((field, index) => {
    const column = mapping[index];
    return column === undefined ? 'false' : cleanTest(field, `c${column}`, at(columns, column).type);
  });
  return at((await session.query(`SELECT ${tests.join(', ')}, count(*) FROM (${query})`)).rows, 0)
    .slice(0, -1)
    .map((clean) => clean === true);
}
