import { list } from '../../engines/sql';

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
