import { expect, test } from 'vitest';
import { parseHours, splitList } from '../../src/common/format';
import { EMPTY_FORM, formOf, optionsOf } from '../../webview/optimize/form';

const read = (form) => JSON.parse(JSON.stringify(optionsOf({ ...EMPTY_FORM, ...form })));

test('an untouched form asks for nothing, and neither do fields that are hidden', () => {
  expect(read({})).toEqual({ options: {}, faults: {} });
  expect(
    read({ level: 'x', bloomRate: 'x', count: 'x', orderBy: ['a'], terms: [{ column: 'a', transform: 'column' }] }),
  ).toEqual(read({}));
});

test.each([
  [
    { size: '1.5 gb', rowGroups: '100,000' },
    { targetFileBytes: 1.5 * 2 ** 30, rowGroupRows: 100_000 },
  ],
  [
    { sizeBy: 'count', count: '4', rowGroups: '64MB' },
    { files: 4, rowGroupBytes: 2 ** 26 },
  ],
  [
    { bloom: ['a"b'], bloomRate: '0.5%' },
    { bloom: ['"a""b"'], bloomRate: 0.005 },
  ],
  [{ order: 'sort', orderBy: ['a desc', 'b'], descending: ['b'] }, { sortBy: ['"a desc"', '"b" desc'] }],
  [
    { partitioning: 'by', terms: [{ column: 'a', transform: 'bucket', argument: '8' }] },
    { partitionBy: ['bucket("a", 8)'] },
  ],
  [{ partitioning: 'none' }, { partitionBy: [] }],
])('%j', (form, options) => expect(read(form)).toEqual({ options, faults: {} }));

test('a size without a unit is a mistake, not so many bytes', () => {
  expect(Object.keys(read({ size: '128', rowGroups: 'big' }).faults)).toEqual(['size', 'rowGroups']);
});

test('lists and times as they are typed', () => {
  expect(splitList(' day,bucket(id, 8) , "a,b" desc,, range("x)", 1, 2)')).toEqual([
    'day',
    'bucket(id, 8)',
    '"a,b" desc',
    'range("x)", 1, 2)',
  ]);
  expect(['7', '7d', '12 hours', '2W', '1.5d', '3m'].map(parseHours)).toEqual([
    168,
    168,
    12,
    336,
    undefined,
    undefined,
  ]);
});

test.each([
  {},
  { targetFileBytes: 256 * 2 ** 20, codec: 'zstd', level: 9 },
  { targetFileBytes: 6_291_457, rowGroupRows: 1_000_000, reencode: true },
  { sortBy: ['"a ""b"", c"'], bloom: ['"f(x)"'], dropColumns: ['"desc"'] },
  { zOrder: ['"a"', '"b"'], partitionBy: ['day("a (b)")', '"g(y)"'] },
  { partitionBy: [] },
] as const)('suggested options come back from the form as they were: %j', (options) => {
  expect(optionsOf(formOf(options as never))).toEqual({ options, faults: {} });
});
