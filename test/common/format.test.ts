import { expect, test } from 'vitest';
import { naturalOrder } from '../../src/common/collections';
import { formatBytes, formatPercent, parseSize } from '../../src/common/format';
import { withoutIcons, withoutLinks } from '../../src/extension/plain-text';

test('sizes are binary, both ways', () => {
  expect(['128MB', '1.5 gib', '4096', '2k', '0', '-1MB', 'MB', '1e3'].map(parseSize)).toEqual([
    134_217_728,
    1_610_612_736,
    4096,
    2048,
    undefined,
    undefined,
    undefined,
    undefined,
  ]);
  expect([0, 1023, 1024, 1_048_575, 134_217_728].map(formatBytes)).toEqual(['0 B', '1023 B', '1 KB', '1 MB', '128 MB']);
});

test('a share is never rounded to none or all', () => {
  expect([0, 1, 50_000, 99_999, 100_000].map((part) => formatPercent(part, 100_000))).toEqual([
    '0%',
    '<0.1%',
    '50%',
    '>99.9%',
    '100%',
  ]);
});

test('names are in natural order', () => {
  expect(['p-10', 'p-9', 'p-09', 'P-1'].sort(naturalOrder)).toEqual(['P-1', 'p-09', 'p-9', 'p-10']);
});

test('a name is neither an icon nor a link', () => {
  expect(withoutIcons('$(bug)')).toBe('\\$(bug)');
  expect(withoutLinks('[x](command:y)')).not.toContain('](');
});
