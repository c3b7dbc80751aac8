// The footer keys whose JSON describes one file's rows or columns, and so is worked out again for a new file.
import * as z from 'zod/mini';
import { distinct } from '../../common/collections';
import { at } from '../../common/errors';
import type { FolderColumn } from '../reshape';

interface ColumnChanges {
  /** The rows are not in their old order. */
  isReordered: boolean;
  removed: string[];
  added: FolderColumn[];
}

interface JsonKey {
  /** What files must agree on to be merged. Throws if the value is not understood. */
  essence(value: string): string;
  /** For new files made from files with these values: the value for one of `rows` rows. Undefined drops the key. */
  recompute(values: string[], changes: ColumnChanges): string | ((rows: number) => string) | undefined;
}

const range = z.looseObject({
  kind: z.literal('range'),
  name: z.optional(z.unknown()),
  start: z.number(),
  stop: z.number(),
  step: z.number(),
});
const pandasShape = z.looseObject({
  index_columns: z.array(z.union([z.string(), range])),
  columns: z.array(
    z.looseObject({
      name: z.optional(z.unknown()),
      field_name: z.optional(z.string()),
      pandas_type: z.optional(z.unknown()),
      metadata: z.optional(z.nullable(z.looseObject({ ordered: z.optional(z.boolean()) }))),
    }),
  ),
});

const rangesIn = (value: string): z.infer<typeof range>[] =>
  pandasShape.parse(JSON.parse(value)).index_columns.filter((index) => typeof index !== 'string');

export function pandasNamedIndex(value: string): string | undefined {
  const name = rangesIn(value).find((index) => index.name !== null && index.name !== undefined)?.name;
  return name === undefined ? undefined : typeof name === 'string' ? name : JSON.stringify(name);
}

/** Whether the rows are numbered otherwise than from 0. */
export function pandasRowLabels(value: string): boolean {
  try {
    return rangesIn(value).some(({ start, step }) => start !== 0 || step !== 1);
  } catch {
    return false;
  }
}

/** For each categorical column, whether it is ordered. */
export function pandasCategoricals(value: string): Map<string, boolean> {
  const columns = pandasShape.parse(JSON.parse(value)).columns.filter((column) => column.pandas_type === 'categorical');
  return new Map(
    columns.map((column) => [column.field_name ?? String(column.name), column.metadata?.ordered === true]),
  );
}

const pandas: JsonKey = {
  essence(value) {
    const parsed = pandasShape.parse(JSON.parse(value));
    const index = parsed.index_columns.filter((column) => typeof column === 'string');
    // Only fastparquet goes by the number of categories.
    const ignored = [
      'creator',
      'pandas_version',
      'attributes',
      ...(JSON.stringify(parsed.creator ?? '').includes('fastparquet') ? [] : ['num_categories']),
    ];
    return JSON.stringify({ ...parsed, index_columns: index }, (key, each: unknown) =>
      ignored.includes(key) ? undefined : each,
    );
  },
  recompute(values, { removed, isReordered }) {
    const all = values.map((value) => pandasShape.parse(JSON.parse(value)));
    const sharesAttributes = distinct(all.map((each) => JSON.stringify(each.attributes))).length === 1;
    const parsed = sharesAttributes ? at(all, 0) : { ...at(all, 0), attributes: {} };
    return (rows) => {
      const stillFits = (index: string | z.infer<typeof range>): boolean =>
        typeof index === 'string' ||
        (values.length === 1 && !isReordered && Math.ceil((index.stop - index.start) / index.step) === rows);
      if (removed.length === 0 && sharesAttributes && parsed.index_columns.every(stillFits)) return at(values, 0);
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
