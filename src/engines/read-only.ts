// A SELECT can still write, through table functions such as enable_logging, or hide one in a string for query().
import { LakescopeError } from '../common/errors';

const READING =
  /^(read_\w+|parquet_\w+|duckdb_\w+|pragma_\w+|range|generate_series|unnest|repeat(_row)?|glob|sniff_csv|json_(each|tree)|summary|histogram(_values)?|query_table|pg_timezone_names|icu_calendar_names|test_all_types)$/i;

/** `node` is any part of what `json_serialize_sql` gives. */
export function requireReadOnly(node: unknown): void {
  if (typeof node !== 'object' || node === null) return;
  const { type, function: call } = node as { type?: unknown; function?: { function_name?: string } };
  const name = call?.function_name ?? '';
  if (type === 'TABLE_FUNCTION' && !READING.test(name))
    throw new LakescopeError(
      'refused',
      `Queries are read-only, and ${name}() is not among the table functions that only read.`,
    );
  Object.values(node).forEach(requireReadOnly);
}
