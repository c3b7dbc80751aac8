// One table, saved in every way that people save it.
import zlib from 'node:zlib';
import { Zstd } from '@hpcc-js/wasm-zstd';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { imported } from './imports';

const ROWS = [
  ['1', 'Zoë "Z" Müller', '01067', '2026-03-25', '1234.50'],
  ['2', 'Smith, J; Jr', '10115', '2026-03-02', '-19.99'],
  ['3', 'two\nlines', '80331', '2026-12-01', '1234567.00'],
  ['4', null, '04109', '2025-01-05', '0.07'],
];
const TYPES = {
  order_id: 'BIGINT',
  customer_name: 'VARCHAR',
  zip: 'VARCHAR',
  paid_on: 'DATE',
  amount: 'DECIMAL(18,2)',
};

const grouped = (amount: string, thousands: string, mark: string) =>
  amount.replace('.', mark).replace(/\d(?=(\d{3})+\D\d\d$)/g, `$&${thousands}`);
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const GERMAN = { '01': 'Januar', '03': 'März', '12': 'Dez.' };

const FORMS = {
  amount: [
    (amount) => amount,
    (amount) => grouped(amount, ',', '.'),
    (amount) => grouped(amount, '.', ','),
    (amount) => `${grouped(amount, '\u00a0', ',')} €`,
    (amount) => `CHF ${grouped(amount, "'", '.')}`,
    (amount) => `$${grouped(amount, ',', '.')}`.replace(/^\$-(.*)/, '($$$1)'),
    (amount) => amount.replace(/^-(.*)/, '$1-').replace(/\.?0+$/, ''),
  ],
  date: [
    (y, m, d) => `${y}-${m}-${d}`,
    (y, m, d) => `${d}.${m}.${y}`,
    (y, m, d) => `${Number(m)}/${Number(d)}/${y}`,
    (y, m, d) => `${d}/${m}/${y.slice(2)}`,
    (y, m, d) => `${MONTHS[m - 1]} ${Number(d)}, ${y}`,
    (y, m, d) => `${d}-${MONTHS[m - 1].slice(0, 3).toUpperCase()}-${y}`,
    (y, m, d) => `${Number(d)}. ${GERMAN[m]} ${y}`,
  ],
  heading: [
    (name) => name,
    (name) => name.toUpperCase(),
    (name) => ` ${name.replace('_', ' ').replace(/\b\w/g, (letter) => letter.toUpperCase())}`,
  ],
  delimiter: [',', ';', '\t', '|'],
  above: [
    () => [],
    (sign) => [`sep=${sign}`],
    () => ['Orders, first quarter', ''],
    (sign) => [`Account${sign}12345`, `Exported by:${sign}Anna`, sign.repeat(4)],
  ],
  isSpaced: [false, true],
  quotesAll: [false, true],
  trailing: [false, true],
  lineEnd: ['\n', '\r\n', '\r'],
  encode: [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}\x1a`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(text, 'utf16le').swap16(),
    (text) => Buffer.from(text.replaceAll('€', '\x80'), 'latin1'),
  ],
  pack: [(bytes) => bytes, zlib.gzipSync, async (bytes) => (await Zstd.load()).compress(bytes)],
};

async function saved({
  amount,
  date,
  heading,
  delimiter,
  above,
  isSpaced,
  quotesAll,
  trailing,
  lineEnd,
  encode,
  pack,
}) {
  const field = (text) =>
    quotesAll || text?.includes(delimiter) || /["\n]/.test(text)
      ? `"${(text ?? '').replaceAll('"', '""')}"`
      : (text ?? '');
  const line = (fields) => fields.map(field).join(delimiter) + (trailing ? delimiter : '');
  const rows = ROWS.map(([id, name, zip, day, sum]) => line([id, name, zip, date(...day.split('-')), amount(sum)]));
  const lines = [
    ...above(delimiter),
    line(Object.keys(TYPES).map(heading)),
    ...(isSpaced ? rows.flatMap((row, index) => [row, delimiter.repeat(index)]) : rows),
  ];
  return pack(encode(`${lines.join('\n')}\n`.replaceAll('\n', lineEnd)));
}

test('gives the table of the clean file', async () => {
  const forms = fc.record(
    Object.fromEntries(Object.entries(FORMS).map(([name, ways]) => [name, fc.constantFrom<unknown>(...ways)])),
  );
  await fc.assert(
    fc.asyncProperty(forms, async (form) => {
      const { types, rows, letters } = await imported(await saved(form as never));
      expect({ types, rows, letters }).toEqual({ types: TYPES, rows: ROWS, letters: [] });
    }),
    { numRuns: Number(process.env.RUNS ?? 120) },
  );
});

test('any text comes back as it was', async () => {
  const text = fc.string({
    unit: fc.constantFrom('a', 'é', ' ', ',', ';', '"', '\n', '\t', '\\', "'", '😀', '#'),
    minLength: 1,
    maxLength: 8,
  });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(text, text), { minLength: 1, maxLength: 6 }), async (pairs) => {
      const field = (value: string) => (/[",\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
      const { rows } = await imported(
        `id,a,b\n${pairs.map((pair, index) => `${index},${pair.map(field)}\n`).join('')}`,
      );
      expect(rows).toEqual(pairs.map((pair, index) => [String(index), ...pair]));
    }),
    { numRuns: Number(process.env.RUNS ?? 60) },
  );
});

test.each([
  ['one column of decimal commas', 'Betrag\n1,5\n2,25\n', { betrag: 'DECIMAL(18,2)' }, 2],
  ['one column of words', 'name\nAnna\nSmith, J\nBo\n', { name: 'VARCHAR' }, 3],
  ['only words', 'a,b\nx,y\n\nz,w\n', { a: 'VARCHAR', b: 'VARCHAR' }, 2],
  ['no header', '1,2026-01-02\n2,2026-01-03\n', { column_1: 'BIGINT', column_2: 'DATE' }, 2],
  ['only a header', 'a;b\n', { a: 'VARCHAR', b: 'VARCHAR' }, 0],
  ["a data frame's index", ',a,b\n0,x,y\n1,z,w\n', { column_1: 'BIGINT', a: 'VARCHAR', b: 'VARCHAR' }, 2],
  [
    'years and dates as names',
    'Region,2025,2026-01-31\nNorth,1,2\n',
    { region: 'VARCHAR', 2025: 'BIGINT', '2026_01_31': 'BIGINT' },
    1,
  ],
  [
    'names that repeat',
    'id,ID,Price (€),Price %\n1,2,3,4\n',
    { id: 'BIGINT', id_2: 'BIGINT', price: 'BIGINT', price_percent: 'BIGINT' },
    1,
  ],
  ['a title with an open quote', '"Report\na,b\n1,2\n', { a: 'BIGINT', b: 'BIGINT' }, 1],
  ['a last column that is always empty', 'a,b,c\n1,x,\n2,y,\n', { a: 'BIGINT', b: 'VARCHAR', c: 'VARCHAR' }, 2],
])('finds the columns with %s', async (_, csv, types, count) => {
  const table = await imported(csv);
  expect([table.types, table.rows.length, table.letters]).toEqual([types, count, []]);
});

test('spaces are padding only where the header is padded', async () => {
  expect((await imported('a, b\nx, y \n')).rows).toEqual([['x', 'y']]);
  expect((await imported('a,b\nx, y \n')).rows).toEqual([['x', ' y ']]);
  expect((await imported('a,b\nx, y \n', { trim: true })).rows).toEqual([['x', 'y']]);
});

test('another code page must be named, and is then read', async () => {
  const cyrillic = Buffer.from('id,name\n1,\xcc\xe8\xf0\n', 'latin1');
  await expect(imported(cyrillic)).rejects.toThrow(/line 2 does not look like windows-1252.*--encoding/);
  expect((await imported(cyrillic, { encoding: 'windows-1251' })).rows).toEqual([['1', 'Мир']]);
});
