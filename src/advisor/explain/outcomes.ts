// What a test can give for some row of a row group. Where nothing proves otherwise, it can give both.
import { tolerate } from '../../common/errors';
import { bloomMayHold } from '../../parquet/bloom-filter';
import type { Chunk } from '../../parquet/chunks';
import type { RowGroupReader } from '../../parquet/row-group-reader';
import type { ScalarShape } from '../../parquet/shape';
import { boundsOf, trustedRange } from '../../parquet/statistics';
import { floorDivide } from '../../parquet/values/calendar';
import { compareValues, scalarTypeText, type Value } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import { widener } from '../../parquet/values/widen';
import type { Binding } from '../../rows/columns';
import { compareBytes } from '../../storage/bytes';
import type { DataFile } from '../../tables/table';
import type { Constant, Target } from './constants';
import type { Comparison, Test } from './predicate';

/** A row for which it is null gives neither. */
interface Outcomes {
  canBeTrue: boolean;
  canBeFalse: boolean;
}

export interface Evidence {
  file: DataFile;
  /** Without one, only the partition is known. */
  reader?: RowGroupReader;
  useBloomFilters?: boolean;
  /** Told what stood in the way of a test, and when a bloom filter was asked. */
  observe?: (test: Test, what: 'no statistics' | 'NaN' | 'bloom') => void;
}

interface Range {
  min: Value;
  max: Value;
}

const BOTH: Outcomes = { canBeTrue: true, canBeFalse: true };
const NEITHER: Outcomes = { canBeTrue: false, canBeFalse: false };
const NEGATED: Record<Comparison, Comparison> = { '=': '!=', '!=': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' };

export function bindingOf(
  { column, fields }: Pick<Target, 'column' | 'fields'>,
  file: DataFile,
  reader: Pick<RowGroupReader, 'file'>,
): Binding | undefined {
  return fields.reduce<Binding | undefined>(
    (binding, name) => {
      if (binding?.kind !== 'struct') return binding?.kind === 'constant' ? binding : undefined;
      return binding.stored[binding.shown.find(([own]) => own.toLowerCase() === name.toLowerCase())?.[1] ?? -1]?.shape;
    },
    column.bind(file, reader.file.footer.schema),
  );
}

/** Bounds leave NaN out, and SQL puts it above all numbers. DuckDB from 1.3 on writes no bounds for a chunk that has one. */
function mayHideNaN({ statistics }: Chunk, createdBy = ''): boolean {
  return statistics?.nanCount !== 0 && !/^DuckDB version v(1\.([3-9]|\d\d)|[2-9])/.test(createdBy);
}

/** In the type that the target is compared in. */
function rangeOf(target: Target, shape: ScalarShape, chunk: Chunk, reader: RowGroupReader): Range | undefined {
  const stored = valueReaderFor(shape.leaf).type;
  const range = trustedRange(boundsOf(reader.file.footer, shape.leaf, chunk.statistics));
  // A table's schema may have widened the stored type, and DuckDB reads INT96 in another unit.
  if (!range || scalarTypeText(stored) !== scalarTypeText(shape.type) || shape.leaf.physicalType === 'INT96')
    return undefined;
  const widen = widener(stored, target.type);
  if (widen) return { min: widen(range.min), max: widen(range.max) };
  // Nanoseconds against microseconds: wide enough for the exact value and for the one that DuckDB cuts it to.
  return { min: floorDivide(range.min as bigint, 1000n), max: -floorDivide(-(range.max as bigint), 1000n) };
}

function canHold(operator: Comparison, { min, max }: Range, value: Value, isExact: boolean): boolean {
  const [low, high] = [compareValues(min, value), compareValues(max, value)];
  if (operator === '=') return low <= 0 && high >= 0;
  if (operator === '!=') return !isExact || low !== 0 || high !== 0;
  const order = operator.startsWith('<') ? -low : high;
  return order > 0 || (order === 0 && (operator.endsWith('=') || !isExact));
}

async function isExcluded(
  test: Test,
  { value, isExact }: Constant,
  shape: ScalarShape,
  type: Target['type'],
  evidence: Evidence,
): Promise<boolean> {
  const { reader } = evidence;
  const stored = valueReaderFor(shape.leaf).type;
  // A filter holds stored bits, which the value must have exactly.
  const isComparable = scalarTypeText(stored) === scalarTypeText(type) && shape.leaf.physicalType !== 'INT96';
  if (!reader || !evidence.useBloomFilters || value === null || !isExact || !isComparable) return false;
  const mayHold = await bloomMayHold(reader.file, reader.chunk(shape.leaf), value).catch(
    (error: unknown) => void tolerate(error),
  );
  if (mayHold !== undefined) evidence.observe?.(test, 'bloom');
  return mayHold === false;
}

async function ofStored(test: Extract<Test, { target: Target }>, evidence: Evidence): Promise<Outcomes> {
  const { file, reader } = evidence;
  const binding = reader && bindingOf(test.target, file, reader);
  if (!reader || !binding || (binding.kind !== 'scalar' && binding.kind !== 'constant')) return BOTH;
  if (binding.kind === 'constant')
    return binding.value !== null ? BOTH : test.kind === 'is-null' ? { canBeTrue: true, canBeFalse: false } : NEITHER;
  const chunk = reader.chunk(binding.leaf);
  const nulls = binding.leaf.definitionLevel === 0 ? 0 : chunk.statistics?.nullCount;
  const stored = rangeOf(test.target, binding, chunk, reader);
  // A count of nulls beside bounds cannot be that of all the rows.
  const isAllNull = nulls === chunk.values && !stored;
  if (test.kind === 'is-null') {
    if (nulls === undefined) evidence.observe?.(test, 'no statistics');
    return { canBeTrue: nulls !== 0, canBeFalse: !isAllNull };
  }
  if (isAllNull) return NEITHER;
  if (!stored) evidence.observe?.(test, 'no statistics');
  if (test.kind === 'prefix') {
    const [low = -1, high = 1] = [stored?.min, stored?.max].map((bound) =>
      bound === undefined
        ? undefined
        : compareBytes((bound as Uint8Array).subarray(0, test.prefix.length), test.prefix),
    );
    return { canBeTrue: low <= 0 && high >= 0, canBeFalse: !test.isWholePattern || low !== 0 || high !== 0 };
  }

  const { operator, constant, target } = test;
  const { value, isExact } = constant;
  if (value === null) return NEITHER;
  const hidesNaN = target.type.kind === 'float' && mayHideNaN(chunk, reader.file.footer.createdBy);
  const can = async (which: Comparison): Promise<boolean> => {
    const byBounds = !stored || canHold(which, stored, value, isExact);
    const byNaN = !byBounds && hidesNaN && canHold(which, { min: NaN, max: NaN }, value, isExact);
    if (byNaN && which === operator) evidence.observe?.(test, 'NaN');
    return (
      (byBounds || byNaN) && !(which === '=' && (await isExcluded(test, constant, binding, target.type, evidence)))
    );
  };
  return { canBeTrue: await can(operator), canBeFalse: await can(NEGATED[operator]) };
}

export async function outcomesOf(test: Test, evidence: Evidence): Promise<Outcomes> {
  switch (test.kind) {
    case 'opaque':
      return BOTH;
    case 'partition': {
      const outcome = test.outcomes.get(evidence.file.partition);
      return { canBeTrue: outcome === true, canBeFalse: outcome === false };
    }
    case 'not': {
      const { canBeTrue, canBeFalse } = await outcomesOf(test.child, evidence);
      return { canBeTrue: canBeFalse, canBeFalse: canBeTrue };
    }
    case 'and':
    case 'or': {
      const all: Outcomes[] = [];
      for (const child of test.children) all.push(await outcomesOf(child, evidence));
      const [ofTrue, ofFalse] = test.kind === 'and' ? (['every', 'some'] as const) : (['some', 'every'] as const);
      return { canBeTrue: all[ofTrue]((each) => each.canBeTrue), canBeFalse: all[ofFalse]((each) => each.canBeFalse) };
    }
    default:
      return ofStored(test, evidence);
  }
}

/** The tests at the leaves of this one. */
export function leavesOfTest(test: Test): Test[] {
  return 'children' in test
    ? test.children.flatMap(leavesOfTest)
    : test.kind === 'not'
      ? leavesOfTest(test.child)
      : [test];
}
