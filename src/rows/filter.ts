// What a filter means for the values, and the statistics, of one file.
import { about, LakescopeError } from '../common/errors';
import type { RowRange } from '../parquet/pages/chunk-reader';
import type { RowGroupReader } from '../parquet/row-group-reader';
import { boundsOf, trustedRange } from '../parquet/statistics';
import { parseValue, tryParseValue } from '../parquet/values/parse';
import { compareValues, scalarTypeText, type Cell, type ScalarType, type Value } from '../parquet/values/scalar';
import { valueReaderFor } from '../parquet/values/stored';
import { cellText, toCell } from '../parquet/values/text';
import type { Binding, Column, Constant } from './columns';
import { readCells } from './fetch';

const COMPARISONS = {
  '=': (order: number) => order === 0,
  '!=': (order: number) => order !== 0,
  '<': (order: number) => order < 0,
  '<=': (order: number) => order <= 0,
  '>': (order: number) => order > 0,
  '>=': (order: number) => order >= 0,
};

type Comparison = keyof typeof COMPARISONS;
export type FilterOperator = Comparison | 'contains' | 'starts-with' | 'is-null' | 'not-null';

export interface Filter {
  column: number;
  operator: FilterOperator;
  /** As typed. It is read as the column's type, never as code. */
  value?: string;
}

const isComparison = (operator: string): operator is Comparison => Object.hasOwn(COMPARISONS, operator);

/** Text is matched as it is shown, in any letter case. */
function cellTest({ operator, value = '' }: Filter): (cell: Cell) => boolean {
  const needle = value.toLowerCase();
  switch (operator) {
    case 'is-null':
      return (cell) => cell === null;
    case 'not-null':
      return (cell) => cell !== null;
    case 'contains':
      return (cell) => cell !== null && cellText(cell).toLowerCase().includes(needle);
    case 'starts-with':
      return (cell) => cell !== null && cellText(cell).toLowerCase().startsWith(needle);
    default:
      throw new LakescopeError('invalid-argument', `The operator "${operator}" does not apply to it.`);
  }
}

/** As in SQL, no comparison holds for null. */
function valueTest(filter: Filter, type: ScalarType): (value: Value | null) => boolean {
  if (filter.operator === 'is-null' || filter.operator === 'not-null')
    return (value) => (value === null) === (filter.operator === 'is-null');
  if (!isComparison(filter.operator)) {
    const test = cellTest(filter);
    return (value) => value !== null && test(toCell(type, value));
  }
  const holds = COMPARISONS[filter.operator];
  const literal = parseValue(type, filter.value ?? '');
  return (value) => value !== null && holds(compareValues(value, literal));
}

export function constantPasses(filter: Filter, column: Column, constant: Constant): boolean {
  try {
    return constant.value === null ? filter.operator === 'is-null' : valueTest(filter, constant.type)(constant.value);
  } catch (error) {
    throw about(`Column "${column.name}"`, error);
  }
}

/** Where a column's files differ in type, a value of one type is simply unlike every value of the others. */
export function forFileType(filter: Filter, column: Column, binding: Binding): Filter | undefined {
  const isForeign =
    column.mixed &&
    binding.kind === 'scalar' &&
    isComparison(filter.operator) &&
    tryParseValue(binding.type, filter.value ?? '') === undefined;
  if (!isForeign || (filter.operator !== '=' && filter.operator !== '!=')) return filter;
  return filter.operator === '!=' ? { ...filter, operator: 'not-null' } : undefined;
}

/** False only where statistics that can be trusted prove that no row of the row group passes. */
export function mayPass(filter: Filter, binding: Binding, reader: RowGroupReader): boolean {
  if (binding.kind !== 'scalar' || !isComparison(filter.operator) || filter.operator === '!=') return true;
  const { leaf, type } = binding;
  const literal = parseValue(type, filter.value ?? '');
  // The bounds are in the file's own type, which a table's schema may have widened.
  if (scalarTypeText(valueReaderFor(leaf).type) !== scalarTypeText(type)) return true;
  const range = trustedRange(boundsOf(reader.file.footer, leaf, reader.chunk(leaf).statistics));
  // Bounds leave out NaN, which is above every number.
  const nanPasses = type.kind === 'float' && COMPARISONS[filter.operator](compareValues(NaN, literal));
  if (!range || nanPasses) return true;
  const [low, high] = [compareValues(range.min, literal), compareValues(range.max, literal)];
  return filter.operator === '=' ? low <= 0 && high >= 0 : [low, high].some(COMPARISONS[filter.operator]);
}

/** For each row of the range, whether it passes. */
export async function testRows(
  filter: Filter,
  binding: Binding,
  reader: RowGroupReader,
  range: RowRange,
): Promise<boolean[]> {
  if (binding.kind === 'scalar') return (await reader.values(binding, [range])).map(valueTest(filter, binding.type));
  return (await readCells(reader, binding, [range])).map(cellTest(filter));
}
