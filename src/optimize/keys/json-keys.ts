// The footer keys whose JSON describes one file's rows or columns, and so is worked out again for a new file.
import * as z from 'zod/mini';
import { distinct } from '../../common/collections';
import { at } from '../../common/errors';
import type { FolderColumn } from '../reshape';

export interface ColumnChanges {
  removed: string[];
  added: FolderColumn[];
}

export interface JsonKey {
  /** What files must agree on to be merged. Throws if the value is not understood. */
  essence(value: string): string;
  /** For new files made from files with these values: the value for one of `rows` rows. Undefined drops the key. */
  recompute(values: string[], changes: ColumnChanges): string | ((rows: number) => string) | undefined;
}

const range = z.looseObject({ kind: z.literal('range'), start: z.number(), stop: z.number(), step: z.number() });
const pandasShape = z.looseObject({
  index_columns: z.array(z.union([z.string(), range])),
  columns: z.array(z.looseObject({ name: z.optional(z.unknown()), field_name: z.optional(z.string()) })),
});

const pandas: JsonKey = {
  essence(value) {
    const parsed = pandasShape.parse(JSON.parse(value));
    const index = parsed.index_columns.filter((column) => typeof column === 'string');
    return JSON.stringify({ ...parsed, index_columns: index, creator: undefined, pandas_version: undefined });
  },
  recompute(values, { removed }) {
    const parsed = pandasShape.parse(JSON.parse(at(values, 0)));
    return (rows) => {
      const stillFits = (index: string | z.infer<typeof range>): boolean =>
        typeof index === 'string' ||
        (values.length === 1 && Math.ceil((index.stop - index.start) / index.step) === rows);
      if (removed.length === 0 && parsed.index_columns.every(stillFits)) return at(values, 0);
      return JSON.stringify({
        ...parsed,
        index_columns: parsed.index_columns
          .filter((index) => typeof index !== 'string' || !removed.includes(index))
          .map((index) =>
            typeof index === 'string' || stillFits(index) ? index : { ...index, start: 0, stop: rows, step: 1 },
          ),
        columns: parsed.columns.filter((column) => !removed.includes(column.field_name ?? String(column.name))),
      });
    };
  },
};

const geoShape = z.looseObject({
  primary_column: z.string(),
  columns: z.record(
    z.string(),
    z.looseObject({ bbox: z.optional(z.array(z.number())), geometry_types: z.optional(z.array(z.string())) }),
  ),
});

/** None if one file has none, or one that crosses the antimeridian. */
function boxAround(boxes: (number[] | undefined)[]): number[] | undefined {
  const size = boxes[0]?.length ?? 0;
  const usable = boxes.filter(
    (box): box is number[] => box?.length === size && size > 0 && at(box, 0) <= at(box, size / 2),
  );
  if (boxes.length === 1) return boxes[0];
  if (usable.length < boxes.length) return undefined;
  return usable.reduce((all, box) =>
    all.map((edge, index) => (index < size / 2 ? Math.min : Math.max)(edge, at(box, index))),
  );
}

const geo: JsonKey = {
  essence(value) {
    const parsed = geoShape.parse(JSON.parse(value));
    const columns = Object.entries(parsed.columns).map(([name, column]) => [
      name,
      { ...column, bbox: undefined, geometry_types: undefined },
    ]);
    return JSON.stringify({ ...parsed, columns, creator: undefined });
  },
  recompute(values, { removed }) {
    if (values.length === 1 && removed.length === 0) return values[0];
    const all = values.map((value) => geoShape.parse(JSON.parse(value)));
    const first = at(all, 0);
    const names = Object.keys(first.columns).filter((name) => !removed.includes(name));
    const columns = names.map((name) => {
      const each = all.map((file) => file.columns[name]);
      const types = each.map((column) => column?.geometry_types ?? []);
      const column = {
        ...each[0],
        bbox: boxAround(each.map((one) => one?.bbox)),
        // An empty list means that the types are not known.
        geometry_types: types.every((some) => some.length > 0) ? distinct(types.flat()) : [],
        // It names the columns that hold each row's box.
        ...(removed.some((gone) => JSON.stringify(each[0]?.covering ?? '').includes(`[${JSON.stringify(gone)}`)) && {
          covering: undefined,
        }),
      };
      return [name, column] as const;
    });
    const primary = names.includes(first.primary_column) ? first.primary_column : names[0];
    return primary && JSON.stringify({ ...first, primary_column: primary, columns: Object.fromEntries(columns) });
  },
};

const sparkShape = z.looseObject({ fields: z.array(z.looseObject({ name: z.string() })) });
const SPARK_TYPES = { string: 'string', integer: 'long', date: 'date' };

const sparkSchema: JsonKey = {
  essence(value) {
    sparkShape.parse(JSON.parse(value));
    return value;
  },
  recompute(values, { removed, added }) {
    if (removed.length + added.length === 0) return values[0];
    const parsed = sparkShape.parse(JSON.parse(at(values, 0)));
    const fields = added.map(({ name, kind }) => ({ name, type: SPARK_TYPES[kind], nullable: true, metadata: {} }));
    return JSON.stringify({
      ...parsed,
      fields: [...parsed.fields.filter(({ name }) => !removed.includes(name)), ...fields],
    });
  },
};

export const JSON_KEYS = new Map([
  ['pandas', pandas],
  ['geo', geo],
  ['org.apache.spark.sql.parquet.row.metadata', sparkSchema],
]);
