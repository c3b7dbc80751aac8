// One side of a comparison, as far as its footers tell.
import { distinct, groupBy, sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { clip } from '../../common/format';
import type { Task } from '../../common/task';
import { readChunks } from '../../parquet/chunks';
import type { Schema } from '../../parquet/schema';
import { boundsOf, trustedRange } from '../../parquet/statistics';
import { compareValues, scalarTypeText, type ScalarType, type Value } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import { toCell } from '../../parquet/values/text';
import type { RowSet } from '../../rows/row-set';
import { totalsOf, type Totals } from '../../tables/table';

export interface LayoutFacts extends Totals {
  rowGroups: number;
  partitions: number;
  partitionColumns: string[];
  schemas: number;
  codecs: string[];
  writers: string[];
}

/** Null where some row group does not say, or cannot be trusted. */
export interface ColumnStatistics {
  bytes: number;
  nulls: number | null;
  min: string | null;
  max: string | null;
}

interface Side {
  /** That of the most files. */
  schema: Schema | undefined;
  layout: LayoutFacts;
  statistics: Map<string, ColumnStatistics>;
}

interface Running {
  type: ScalarType;
  bytes: number;
  nulls: number | null;
  range: { min: Value; max: Value } | undefined;
  hasBounds: boolean;
}

export async function describeSide(set: RowSet, task: Task): Promise<Side> {
  const [codecs, writers, columns] = [new Set<string>(), new Set<string>(), new Map<string, Running>()];
  for (const [index, file] of set.files.entries()) {
    await task.checkpoint();
    task.report('Reading footers', index, set.files.length);
    await set.withFile(file, ({ footer }) => {
      if (footer.createdBy) writers.add(footer.createdBy.replace(/ \(build.*/, ''));
      for (const { leaf, codec, statistics, values, compressedBytes } of footer.rowGroups.flatMap((group) =>
        readChunks(footer, group),
      )) {
        const [name, { type }] = [leaf.path.join('.'), valueReaderFor(leaf)];
        const column = columns.get(name) ?? { type, bytes: 0, nulls: 0, range: undefined, hasBounds: true };
        const own = trustedRange(boundsOf(footer, leaf, statistics));
        columns.set(name, column);
        codecs.add(codec);
        column.bytes += compressedBytes;
        column.nulls =
          column.nulls === null || statistics?.nullCount === undefined ? null : column.nulls + statistics.nullCount;
        column.hasBounds &&=
          scalarTypeText(type) === scalarTypeText(column.type) &&
          (own !== undefined || values === 0 || statistics?.nullCount === values);
        if (!own || !column.hasBounds) continue;
        const { min, max } = column.range ?? own;
        column.range = {
          min: compareValues(own.min, min) < 0 ? own.min : min,
          max: compareValues(own.max, max) > 0 ? own.max : max,
        };
      }
    });
  }
  const bySchema = [...groupBy(set.files, (file) => file.summary.schema.fingerprint).values()].sort(
    (a, b) => b.length - a.length,
  );
  const statistics = [...columns].map(
    ([name, { type, bytes, nulls, range, hasBounds }]): [string, ColumnStatistics] => {
      const show = (bound: 'min' | 'max'): string | null =>
        range && hasBounds ? clip(String(toCell(type, range[bound])), 200) : null;
      return [name, { bytes, nulls, min: show('min'), max: show('max') }];
    },
  );
  return {
    schema: bySchema[0] && (await set.withFile(at(bySchema[0], 0), ({ footer }) => footer.schema)),
    layout: {
      ...totalsOf(set.files),
      rowGroups: sumBy(set.files, (file) => file.summary.rowGroups),
      partitions: distinct(set.files.map((file) => file.partition)).filter(Boolean).length,
      partitionColumns: set.table.partitionColumns,
      schemas: bySchema.length,
      codecs: [...codecs].sort(),
      writers: [...writers].sort(),
    },
    statistics: new Map(statistics),
  };
}
