// SQL types as DuckDB spells them, and the type that holds two of them.
import { identifier } from '../../engines/sql';

export const INSTANT = 'TIMESTAMP WITH TIME ZONE';

/** The digits that each can have, and its bits with a sign. */
const INTEGERS: Partial<Record<string, [digits: number, bits: number]>> = {
  ...{ TINYINT: [3, 8], SMALLINT: [5, 16], INTEGER: [10, 32], BIGINT: [19, 64] },
  ...{ UTINYINT: [3, 9], USMALLINT: [5, 17], UINTEGER: [10, 33], UBIGINT: [20, 65] },
};

/** The names that a user can give a column's type by. */
export const TYPE_NAMES = {
  text: 'VARCHAR',
  integer: 'BIGINT',
  decimal: 'DECIMAL',
  double: 'DOUBLE',
  boolean: 'BOOLEAN',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
  timestamptz: INSTANT,
};
const SYNONYMS: Partial<Record<string, keyof typeof TYPE_NAMES>> = {
  string: 'text',
  varchar: 'text',
  int: 'integer',
  bigint: 'integer',
  float: 'double',
  bool: 'boolean',
  datetime: 'timestamp',
};

export function decimalOf(type: string): { precision: number; scale: number } | undefined {
  const [, precision, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  return precision === undefined ? undefined : { precision: Number(precision), scale: Number(scale) };
}

/** `DECIMAL` alone takes its digits from the data. */
export function parseTypeName(name: string): string | undefined {
  const word = name.toLowerCase().replaceAll(' ', '');
  const sized = decimalOf(word.toUpperCase());
  if (sized)
    return sized.precision >= 1 && sized.precision <= 38 && sized.scale <= sized.precision
      ? `DECIMAL(${sized.precision},${sized.scale})`
      : undefined;
  return new Map(Object.entries(TYPE_NAMES)).get(SYNONYMS[word] ?? word);
}

export const isNested = (type: string): boolean => /^(STRUCT|MAP)\(|\]$/.test(type);
export const isExactNumber = (type: string): boolean => type in INTEGERS || decimalOf(type) !== undefined;
export const itemOf = (type: string): string | undefined => (type.endsWith('[]') ? type.slice(0, -2) : undefined);

export function fieldsOf(type: string): Map<string, string> | undefined {
  if (!type.startsWith('STRUCT(') || !type.endsWith(')')) return undefined;
  const parts = [''];
  let depth = 0;
  for (const [token] of type.slice('STRUCT('.length, -1).matchAll(/"(?:[^"]|"")*"|[^]/g)) {
    depth += Number(token === '(') - Number(token === ')');
    parts.push(token === ',' && depth === 0 ? '' : `${parts.pop() ?? ''}${token}`);
  }
  return new Map(
    parts.map((part) => {
      const [, quoted, word = '', own = ''] = /^\s*(?:"((?:[^"]|"")*)"|(\S+)) (.*)$/s.exec(part) ?? [];
      return [quoted?.replaceAll('""', '"') ?? word, own];
    }),
  );
}

export const structOf = (fields: Iterable<[name: string, type: string]>): string =>
  `STRUCT(${[...fields].map(([name, type]) => `${identifier(name)} ${type}`).join(', ')})`;

function commonNumber(a: string, b: string): string | undefined {
  const [first, second] = [INTEGERS[a], INTEGERS[b]];
  if (first && second) {
    const bits = Math.max(first[1], second[1]);
    if (a.startsWith('U') === b.startsWith('U')) return first[1] === bits ? a : b;
    return ['SMALLINT', 'INTEGER', 'BIGINT'].find((name) => (INTEGERS[name]?.[1] ?? 0) >= bits) ?? 'DECIMAL(38,0)';
  }
  const sides = [a, b].map((type) => decimalOf(type) ?? { precision: INTEGERS[type]?.[0] ?? 0, scale: 0 });
  const [whole, scale] = [
    Math.max(...sides.map((side) => side.precision - side.scale)),
    Math.max(...sides.map((side) => side.scale)),
  ];
  // Past 38 digits a value that does not fit fails its cast, and none is rounded.
  return `DECIMAL(${Math.min(38, whole + scale)},${scale})`;
}

/** Undefined where a value of one would have to change. */
export function commonType(a: string, b: string): string | undefined {
  if (a === b) return a;
  if (isExactNumber(a) && isExactNumber(b)) return commonNumber(a, b);
  const [firstItem, secondItem, first, second] = [itemOf(a), itemOf(b), fieldsOf(a), fieldsOf(b)];
  if (firstItem !== undefined && secondItem !== undefined) return commonType(firstItem, secondItem)?.concat('[]');
  if (!first || !second) return undefined;
  const fields = new Map(first);
  for (const [name, type] of second) {
    const common = commonType(first.get(name) ?? type, type);
    if (common === undefined) return undefined;
    fields.set(name, common);
  }
  return structOf(fields);
}

/** DuckDB would write a 128-bit integer, which every sum of integers is, as a double, and cut an interval to milliseconds. */
export function storable(type: string): string {
  return type.replace(
    /"(?:[^"]|"")*"|'(?:[^']|'')*'|\bU?HUGEINT\b|\b(?:INTERVAL|TIME WITH TIME ZONE|BIGNUM|BIT)\b/g,
    (word) => (/^["']/.test(word) ? word : word.endsWith('HUGEINT') ? 'DECIMAL(38,0)' : 'VARCHAR'),
  );
}
