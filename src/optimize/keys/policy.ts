// What becomes of footer keys when files are merged. docs/optimize.md states the policy.
import { createHash } from 'node:crypto';
import { distinct } from '../../common/collections';
import { at } from '../../common/errors';
import { arrowFields } from '../../parquet/describe/arrow-schema';
import type { Footer } from '../../parquet/footer';
import { leavesOf } from '../../parquet/schema';
import { editArrowSchema, outlineArrowSchema, type NewArrowField } from '../../parquet/write/arrow-schema';
import { asBuffer } from '../../storage/bytes';
import { columnChanges, type Reshape } from '../reshape';
import { JSON_KEYS, pandasNamedIndex } from './json-keys';
import { LAYOUT_KEY } from './layout';

type KeyValues = Footer['keyValues'];

export const ARROW_KEY = 'ARROW:schema';

/** They say in which calendar and zone the stored dates and times are meant. */
const CALENDAR_KEYS = [
  'org.apache.spark.version',
  'org.apache.spark.legacyDateTime',
  'org.apache.spark.legacyINT96',
  'org.apache.spark.timeZone',
  'writer.time.zone',
  'writer.date.proleptic',
  'writer.zone.conversion.legacy',
];

/** Readers take them in place of the Parquet schema, and Lakescope cannot rewrite them. */
const OTHER_SCHEMA_KEYS = [
  'parquet.avro.schema',
  'avro.schema',
  'iceberg.schema',
  'parquet.proto.class',
  'parquet.proto.descriptor',
  'thrift.class',
  'thrift.descriptor',
  'pig.schema',
];

/** A file's keys. Files with the same ones share one of these. */
export interface FooterKeys {
  values: Map<string, Uint8Array | undefined>;
  /** By key, a digest of what files must agree on. */
  essences: Map<string, string>;
  /** Equal for files that may be merged. */
  agreement: string;
  /** A pandas index that is stored only as a range of numbers, and so belongs to these rows in this order. */
  namedIndex: string | undefined;
}

export const textOf = (value: Uint8Array | undefined): string => (value ? asBuffer(value).toString() : '');
const exactly = (value: Uint8Array | undefined): string | undefined => value && asBuffer(value).toString('latin1');

export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Its fields, and the keys that only it holds. The rest of its keys are copies of the footer's. */
function arrowEssence(base64: string, outer: FooterKeys['values']): string {
  const own = [...outlineArrowSchema(base64).keys]
    .filter(([key]) => !outer.has(key))
    .map(([key, value]) => [key, exactly(value)]);
  return JSON.stringify([arrowFields(base64), own], (_, value: unknown) =>
    value instanceof Map ? [...value] : typeof value === 'bigint' ? String(value) : value,
  );
}

/** Undefined for a key that files need not agree on. One that is not understood must be the same to the byte. */
function essenceOf(key: string, values: FooterKeys['values']): string | undefined {
  const value = values.get(key);
  const rule = JSON_KEYS.get(key);
  if (!rule && key !== ARROW_KEY && !CALENDAR_KEYS.includes(key) && !OTHER_SCHEMA_KEYS.includes(key)) return undefined;
  const understood = attempt(() =>
    key === ARROW_KEY ? arrowEssence(textOf(value), values) : rule?.essence(textOf(value)),
  );
  return understood ?? exactly(value) ?? '';
}

export class FooterKeyReader {
  private readonly known = new Map<string, FooterKeys>();

  read(keyValues: KeyValues): FooterKeys {
    const pairs = keyValues.filter(({ key }) => key !== LAYOUT_KEY);
    const identity = pairs.length === 0 ? '' : digest(pairs.map(({ key, value }) => [key, exactly(value)]));
    let keys = this.known.get(identity);
    if (!keys) {
      // Copies, which do not hold on to the whole footer.
      const values = new Map(pairs.map(({ key, value }) => [key, value && new Uint8Array(value)]));
      const essences = new Map<string, string>();
      for (const key of [...values.keys()].sort()) {
        const essence = essenceOf(key, values);
        if (essence !== undefined) essences.set(key, digest(essence));
      }
      const namedIndex = attempt(() => pandasNamedIndex(textOf(values.get('pandas'))));
      keys = { values, essences, agreement: digest([...essences]), namedIndex };
      this.known.set(identity, keys);
    }
    return keys;
  }
}

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url');
}

/** Undefined where it cannot be kept true. */
function arrowSchemaFor(base: FooterKeys, reshape: Reshape, outer: FooterKeys['values']): string | undefined {
  const stored = textOf(base.values.get(ARROW_KEY));
  const outline = attempt(() => outlineArrowSchema(stored));
  const isSameShape = reshape.output === reshape.stored;
  if (outline?.fields !== reshape.stored.fields.length) return isSameShape ? stored : undefined;

  const keys = new Map<string, Uint8Array>();
  for (const [key, own] of outline.keys) {
    const value = base.values.has(key) ? outer.get(key) : own;
    if (value) keys.set(key, value);
  }
  if (isSameShape && [...outline.keys].every(([key, value]) => exactly(value) === exactly(keys.get(key))))
    return stored;
  const fields: (number | NewArrowField)[] = [];
  for (const index of reshape.kept) {
    const field = reshape.stored.fields[index];
    if (!field) {
      const { name, kind } = at(reshape.folderColumns, index - reshape.stored.fields.length);
      fields.push({ name, type: kind, nullable: true });
    } else if (!leavesOf(field).some((leaf) => reshape.retyped.includes(leaf))) fields.push(index);
    else if (field.kind === 'leaf' && field.repetition !== 'REPEATED')
      fields.push({ name: field.name, type: 'utcMicros', nullable: field.repetition === 'OPTIONAL' });
    else return undefined;
  }
  return editArrowSchema(stored, fields, keys);
}

export interface CarriedKeys {
  /** Those of a new file of so many rows. */
  keyValuesFor(rows: number): KeyValues;
  dropped: string[];
}

/** The inputs must agree. */
export function carriedKeys(all: FooterKeys[], reshape: Reshape, isReordered = false): CarriedKeys {
  const inputs = distinct(all);
  const names = distinct(inputs.flatMap(({ values }) => [...values.keys()]));
  const kept = new Map<string, (rows: number) => Uint8Array | undefined>();
  for (const key of names.filter((name) => name !== ARROW_KEY)) {
    const values = inputs.map((keys) => keys.values.get(key));
    const rule = JSON_KEYS.get(key);
    if (rule && attempt(() => rule.essence(textOf(values[0]))) !== undefined) {
      const text = rule.recompute(distinct(values.map(textOf)), { ...columnChanges(reshape), isReordered });
      if (text !== undefined) kept.set(key, (rows) => Buffer.from(typeof text === 'string' ? text : text(rows)));
    } else if (reshape.output === reshape.stored || !(rule ?? OTHER_SCHEMA_KEYS.includes(key))) {
      const isShared = inputs.every((keys) => keys.values.has(key)) && distinct(values.map(exactly)).length === 1;
      if (isShared) kept.set(key, () => values[0]);
    }
  }
  // An edited Arrow schema carries the one before it, so starting from the shortest keeps it from growing.
  const length = (keys: FooterKeys): number => keys.values.get(ARROW_KEY)?.length ?? 0;
  const base = inputs.reduce((shortest, keys) => (length(keys) < length(shortest) ? keys : shortest));
  const keyValuesFor = (rows: number): KeyValues => {
    const values = new Map([...kept].map(([key, valueFor]) => [key, valueFor(rows)]));
    const arrow = names.includes(ARROW_KEY) ? arrowSchemaFor(base, reshape, values) : undefined;
    if (arrow !== undefined) values.set(ARROW_KEY, Buffer.from(arrow));
    return names.filter((key) => values.has(key)).map((key) => ({ key, value: values.get(key) }));
  };
  const left = new Set(keyValuesFor(0).map(({ key }) => key));
  return { keyValuesFor, dropped: names.filter((key) => !left.has(key)) };
}

/** Whether Spark reads these files' INT96 values in another calendar than their other timestamps. The two differ before 1900. */
export function int96HasOwnCalendar({ values }: FooterKeys): boolean {
  if (!values.has('org.apache.spark.version')) return false;
  const [major = 0, minor = 0] = textOf(values.get('org.apache.spark.version')).split('.').map(Number);
  const isLegacyTime = major < 3 || values.has('org.apache.spark.legacyDateTime');
  const isLegacyInt96 = major < 3 || (major === 3 && minor === 0) || values.has('org.apache.spark.legacyINT96');
  return isLegacyTime !== isLegacyInt96;
}
