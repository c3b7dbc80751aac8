// What the user has typed and chosen, and the options that it stands for.
import type { CodecName, OptimizeOptions } from '../../src/api/types';
import { MB, parseSize, quoted } from '../../src/common/format';

export type Transform = 'column' | 'year' | 'month' | 'day' | 'hour' | 'bucket' | 'range';

export interface Term {
  column: string;
  transform: Transform;
  /** The number of buckets, or the bounds of the ranges. */
  argument: string;
}

export interface Form {
  sizeBy: 'size' | 'count';
  size: string;
  count: string;
  codec: CodecName | '';
  level: string;
  rowGroups: string;
  order: 'none' | 'sort' | 'z-order';
  orderBy: string[];
  descending: string[];
  bloom: string[];
  bloomRate: string;
  partitioning: 'keep' | 'by' | 'none';
  terms: Term[];
  dropped: string[];
  reencode?: boolean;
  purge?: boolean;
}

export const EMPTY_FORM: Form = {
  ...{ sizeBy: 'size', size: '', count: '1', codec: '', level: '', rowGroups: '' },
  ...{ order: 'none', orderBy: [], descending: [], bloom: [], bloomRate: '' },
  ...{ partitioning: 'keep', terms: [], dropped: [] },
};

export type Field = 'size' | 'count' | 'level' | 'rowGroups' | 'bloomRate';

export const hasLevels = (codec: Form['codec']): boolean => ['zstd', 'gzip', 'brotli'].includes(codec);
export const takesArgument = (transform: Transform): boolean => transform === 'bucket' || transform === 'range';

const whole = (text: string): number | undefined =>
  /^\d{1,9}$/.test(text.replaceAll(',', '')) ? Number(text.replaceAll(',', '')) : undefined;

function rate(text: string): number | undefined {
  const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  return value > 0 ? value : undefined;
}

function termText({ column, transform, argument }: Term): string {
  if (transform === 'column') return quoted(column);
  return `${transform}(${quoted(column)}${takesArgument(transform) ? `, ${argument}` : ''})`;
}

const unquoted = (text: string): string => text.replace(/^"(.*)"$/s, (_, name: string) => name.replaceAll('""', '"'));

/** For the options that other views suggest: columns are quoted, and a partition term is one or a part of a date. */
export function formOf(options: OptimizeOptions): Form {
  const { targetFileBytes, codec = '', level, rowGroupRows, sortBy, zOrder, partitionBy, reencode, purge } = options;
  const terms = (partitionBy ?? []).map((term): Term => {
    const [, transform = 'column', column = term] = /^(\w+)\((.*)\)$/s.exec(term) ?? [];
    return { column: unquoted(column), transform: transform as Transform, argument: '' };
  });
  return {
    ...{ ...EMPTY_FORM, codec, terms, reencode, purge },
    size:
      targetFileBytes === undefined
        ? ''
        : targetFileBytes % MB === 0
          ? `${targetFileBytes / MB}MB`
          : `${targetFileBytes}B`,
    level: String(level ?? ''),
    rowGroups: String(rowGroupRows ?? ''),
    order: sortBy ? 'sort' : zOrder ? 'z-order' : 'none',
    orderBy: (sortBy ?? zOrder ?? []).map(unquoted),
    bloom: (options.bloom ?? []).map(unquoted),
    partitioning: !partitionBy ? 'keep' : terms.length > 0 ? 'by' : 'none',
    dropped: (options.dropColumns ?? []).map(unquoted),
  };
}

/** `faults` say what to type, for each field that cannot be read. */
export function optionsOf(form: Form): { options: OptimizeOptions; faults: Partial<Record<Field, string>> } {
  const faults: Partial<Record<Field, string>> = {};
  const read = (
    field: Field,
    applies: boolean,
    parse: (text: string) => number | undefined,
    advice: string,
  ): number | undefined => {
    const text = form[field].trim();
    if (!applies || (text === '' && field !== 'count')) return undefined;
    const value = parse(text);
    if (value === undefined) faults[field] = advice;
    return value;
  };
  const inRows = whole(form.rowGroups.trim()) !== undefined;
  const listed = (names: string[], applies = true): string[] | undefined =>
    applies && names.length > 0 ? names : undefined;
  const options: OptimizeOptions = {
    targetFileBytes: read(
      'size',
      form.sizeBy === 'size',
      (text) => (/[a-z]/i.test(text) ? parseSize(text) : undefined),
      'Give a size such as 128MB.',
    ),
    files: read('count', form.sizeBy === 'count', whole, 'Give a whole number.'),
    codec: form.codec || undefined,
    level: read('level', hasLevels(form.codec), whole, 'Give a whole number.'),
    rowGroupRows: read('rowGroups', inRows, whole, ''),
    rowGroupBytes: read(
      'rowGroups',
      !inRows,
      (text) => (/b$/i.test(text) ? parseSize(text) : undefined),
      'Give a number of rows, or a size such as 64MB.',
    ),
    sortBy: listed(
      form.orderBy.map((name) => quoted(name) + (form.descending.includes(name) ? ' desc' : '')),
      form.order === 'sort',
    ),
    zOrder: listed(form.orderBy.map(quoted), form.order === 'z-order'),
    bloom: listed(form.bloom.map(quoted)),
    bloomRate: read('bloomRate', form.bloom.length > 0, rate, 'Give a rate such as 1% or 0.01.'),
    reencode: form.reencode === true || undefined,
    purge: form.purge === true || undefined,
    dropColumns: listed(form.dropped.map(quoted)),
    partitionBy: form.partitioning === 'none' ? [] : listed(form.terms.map(termText), form.partitioning === 'by'),
  };
  return { options, faults };
}
