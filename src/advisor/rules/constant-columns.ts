import { distinct } from '../../common/collections';
import { clip, quoted } from '../../common/format';
import { describeStatistics } from '../../parquet/describe/chunk';
import type { ColumnChunks } from '../footers';
import { listed, MIN_BYTES_FOR_COLUMNS, namesText, optimizeFix, tableRule } from '../rule';

/** Null for a column of nulls, and undefined for one that has several values or may have. */
function onlyValue({ chunks }: ColumnChunks): string | null | undefined {
  if (chunks.every(({ statistics, values }) => statistics?.nullCount === values && !statistics.min)) return null;
  const values = new Set<string | undefined>();
  for (const { opened, leaf, statistics } of chunks) {
    const { min, max, nullCount, boundsWarning } = describeStatistics(opened.footer, leaf, statistics);
    // A float's bounds say nothing of NaN.
    const isOne =
      min !== null &&
      min === max &&
      nullCount === 0 &&
      !boundsWarning &&
      !['FLOAT', 'DOUBLE'].includes(leaf.physicalType);
    if (values.add(isOne ? String(min) : undefined).size > 1 || !isOne) return undefined;
  }
  return [...values][0];
}

/** They cost few bytes, but often show a field that its writer has stopped filling. */
export default tableRule({
  id: 'constant-columns',
  severity: 'info',
  thresholds: {},
  check({ footers, bytes }) {
    const inAllFiles = (column: ColumnChunks): boolean =>
      distinct(column.chunks.map(({ opened }) => opened)).length ===
      footers.files.filter(({ chunks }) => chunks.length > 0).length;
    const constant = footers.columns
      .map((column) => ({
        name: column.name,
        value: column.isFlat && bytes >= MIN_BYTES_FOR_COLUMNS ? onlyValue(column) : undefined,
        column,
      }))
      .filter(({ value, column }) => value === null || (value !== undefined && inAllFiles(column)));
    if (constant.length === 0) return undefined;
    const empty = constant.filter(({ value }) => value === null).map(({ name }) => name);
    // Dropping is offered only where nothing is lost: nulls, and seen in every file.
    const canDrop = empty.length === constant.length && footers.basis === undefined;
    return {
      message: `Every row has the same value in ${namesText(constant.map(({ name }) => name))}.`,
      evidence: listed(
        constant.map(
          ({ name, value }) => `${name}: ${typeof value === 'string' ? `always ${clip(value, 60)}` : 'always null'}`,
        ),
      ),
      gain: 'A simpler schema, or a fault found in the job that writes it.',
      fix: canDrop ? optimizeFix(`Drop ${namesText(empty)}`, { dropColumns: empty.map(quoted) }) : undefined,
      basis: footers.basis,
    };
  },
});
