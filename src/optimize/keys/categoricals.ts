// The columns whose dictionary is part of their type: pandas and Arrow take a categorical's categories, and their order, from it.
import type { Field } from 'apache-arrow/fb/field';
import { openArrowSchema } from '../../parquet/describe/arrow-schema';
import { leavesOf, type Leaf, type Schema } from '../../parquet/schema';
import { pandasCategoricals } from './json-keys';
import { ARROW_KEY, attempt, textOf, type FooterKeys } from './policy';

export interface Categorical {
  leaf: Leaf;
  isOrdered: boolean;
  /** How many categories its index type can tell apart. */
  capacity: number;
}

type Encoding = Omit<Categorical, 'leaf'>;

/** One for each leaf below the field. */
function encodingsOf(field: Field | null): (Encoding | undefined)[] {
  if (field?.childrenLength())
    return Array.from({ length: field.childrenLength() }, (_, index) => encodingsOf(field.children(index))).flat();
  const dictionary = field?.dictionary();
  const index = dictionary?.indexType();
  return [
    dictionary
      ? {
          isOrdered: dictionary.isOrdered(),
          capacity: 2 ** ((index?.bitWidth() ?? 32) - Number(index?.isSigned() ?? true)),
        }
      : undefined,
  ];
}

/** A dictionary that is neither ordered, nor narrow, nor pandas' is only a way to store values, and is not among them. */
export function categoricalsOf(schema: Schema, { values }: FooterKeys): Categorical[] {
  const inArrow = attempt(() => {
    const { schema: arrow } = openArrowSchema(textOf(values.get(ARROW_KEY)));
    return Array.from({ length: arrow.fieldsLength() }, (_, index) => encodingsOf(arrow.fields(index))).flat();
  });
  const inPandas = attempt(() => pandasCategoricals(textOf(values.get('pandas'))));
  return schema.fields.flatMap(leavesOf).flatMap((leaf) => {
    const own = inArrow?.length === schema.leaves.length ? inArrow[leaf.index] : undefined;
    // pyarrow restores only the categoricals that its own schema has; fastparquet, which writes none, goes by pandas' key.
    const isOrdered = leaf.path.length === 1 && (own ?? !inArrow) ? inPandas?.get(leaf.name) : undefined;
    if (
      leaf.physicalType === 'BOOLEAN' ||
      (isOrdered === undefined && !own?.isOrdered && (own?.capacity ?? Infinity) >= 2 ** 31)
    )
      return [];
    return [{ leaf, isOrdered: isOrdered === true || own?.isOrdered === true, capacity: own?.capacity ?? 2 ** 31 }];
  });
}
