// The statistics of an add action, from a file's footer. Readers skip files by them, so a bound in any doubt is left out.
import { isUtf8 } from 'node:buffer';
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { readChunks, type Chunk } from '../../parquet/chunks';
import type { Footer } from '../../parquet/footer';
import { fieldsOf, type Field, type ScalarShape } from '../../parquet/shape';
import { boundsOf, trustedRange } from '../../parquet/statistics';
import { dateText, floorDivide, timestampText } from '../../parquet/values/calendar';
import { compareValues, type ScalarType, type Value } from '../../parquet/values/scalar';
import { toCell } from '../../parquet/values/text';
import { widener } from '../../parquet/values/widen';
import { asBuffer } from '../../storage/bytes';
import { findStored, type DeclaredField } from '../declared-schema';
import type { Metadata } from './actions';
import { deltaFields } from './schema';

const DEFAULT_COLUMNS = 32;
const MAX_CHARACTERS = 32;
const LAST_CHARACTER = '\u{10ffff}';

/** JSON by hand, as a number must keep all its digits. Undefined where there is nothing to say. */
type Json = string | undefined;
type Sides = [min: Json, max: Json, nulls: Json];

function textBound(bytes: Uint8Array, isMax: boolean): Json {
  if (!isUtf8(bytes)) return undefined;
  const characters = Array.from(asBuffer(bytes).toString('utf8'));
  const start = characters.slice(0, MAX_CHARACTERS).join('');
  if (!isMax || characters.length <= MAX_CHARACTERS) return JSON.stringify(start);
  return characters[MAX_CHARACTERS] === LAST_CHARACTER ? undefined : JSON.stringify(start + LAST_CHARACTER);
}

/** Readers parse only years of four digits. */
const timeBound = (text: string): Json => (/^(?!0000)\d{4}-/.test(text) ? JSON.stringify(text) : undefined);

function bound(type: ScalarType, value: Value, isMax: boolean): Json {
  switch (type.kind) {
    case 'string':
      return textBound(value as Uint8Array, isMax);
    case 'integer':
    case 'decimal':
    case 'boolean':
      return String(toCell(type, value));
    case 'float':
      return Number.isFinite(value) ? (Object.is(value, -0) ? '-0.0' : JSON.stringify(value)) : undefined;
    case 'date':
      return timeBound(dateText(Number(value)));
    case 'timestamp':
      // They are kept to the millisecond.
      return timeBound(
        timestampText(floorDivide((value as bigint) + (isMax ? 999n : 0n), 1000n), 3) + (type.utc ? 'Z' : ''),
      );
    default:
      return undefined;
  }
}

/** Of a leaf in all row groups. Undefined unless every one with a value has bounds to rely on. */
export function fileRange(footer: Footer, chunks: Chunk[]): { min: Value; max: Value } | undefined {
  const ranges = chunks
    .filter((chunk) => chunk.statistics?.nullCount !== chunk.values)
    .map((chunk) => trustedRange(boundsOf(footer, chunk.leaf, chunk.statistics)));
  return ranges.length === 0
    ? undefined
    : ranges.reduce(
        (a, b) =>
          a &&
          b && {
            min: compareValues(a.min, b.min) <= 0 ? a.min : b.min,
            max: compareValues(a.max, b.max) >= 0 ? a.max : b.max,
          },
      );
}

function objectOf(members: [name: string, value: Json][]): Json {
  const known = members.flatMap(([name, value]) => (value === undefined ? [] : `${JSON.stringify(name)}:${value}`));
  return known.length > 0 ? `{${known.join(',')}}` : undefined;
}

/** Which columns get statistics: those that the table names, or its first so many. It is asked once for each, in order. */
function indexedBy({ configuration }: Metadata): (path: string[]) => boolean {
  const named = configuration
    .get('delta.dataSkippingStatsColumns')
    ?.replaceAll('`', '')
    .toLowerCase()
    .split(/\s*,\s*/);
  if (named) return (path) => named.some((name) => `${path.join('.').toLowerCase()}.`.startsWith(`${name.trim()}.`));
  let left = Number(configuration.get('delta.dataSkippingNumIndexedCols') ?? DEFAULT_COLUMNS);
  return () => left < 0 || (left > 0 && left-- > 0);
}

/** Gives a file's statistics. `knowsNaN`: its writer leaves out a float's bounds where there is a NaN, which readers order above them. */
export function statisticsFor(metadata: Metadata): (footer: Footer, knowsNaN: boolean) => string {
  const stored = deltaFields(metadata).filter((field) => field.partitionColumn === undefined);
  return (footer, knowsNaN) => {
    const groups = footer.rowGroups.filter(({ rows }) => rows > 0).map((group) => readChunks(footer, group));
    const isIndexed = indexedBy(metadata);

    function ofColumn(type: ScalarType, shape: ScalarShape): Sides {
      const chunks = groups.map((own) => at(own, shape.leaf.index));
      const counts = chunks.map((chunk) => chunk.statistics?.nullCount ?? NaN);
      const nulls = shape.leaf.definitionLevel === 0 ? 0 : sumBy(counts, (count) => count);
      const [range, widen] = [
        type.kind === 'float' && !knowsNaN ? undefined : fileRange(footer, chunks),
        widener(shape.type, type),
      ];
      const [min, max] =
        range && widen ? [bound(type, widen(range.min), false), bound(type, widen(range.max), true)] : [];
      const count = Number.isNaN(nulls) ? undefined : String(nulls);
      return min === undefined || max === undefined ? [undefined, undefined, count] : [min, max, count];
    }

    function ofFields(fields: DeclaredField[], own: Field[], above: string[]): Sides {
      const members = fields.map((field): [string, Sides | undefined] => {
        const [{ type }, shape, path] = [field, own[findStored(field, own)]?.shape, [...above, field.name]];
        const name = field.storedNames[0] ?? field.name;
        if (type.kind === 'struct')
          return [name, ofFields(type.fields, shape?.kind === 'struct' ? shape.stored : [], path)];
        return [
          name,
          isIndexed(path) && type.kind === 'scalar' && shape?.kind === 'scalar'
            ? ofColumn(type.type, shape)
            : undefined,
        ];
      });
      const side = (index: 0 | 1 | 2): Json => objectOf(members.map(([name, sides]) => [name, sides?.[index]]));
      return [side(0), side(1), side(2)];
    }

    const [min = '{}', max = '{}', nulls = '{}'] = ofFields(stored, fieldsOf(footer.schema), []);
    return `{"numRecords":${footer.rows},"minValues":${min},"maxValues":${max},"nullCount":${nulls}}`;
  };
}
