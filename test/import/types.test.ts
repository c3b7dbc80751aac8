import { describe, expect, test } from 'vitest';
import { range } from '../support/parquet';
import { column, imported } from './imports';

describe('a column', () => {
  test.each([
    [['9223372036854775807', '-9223372036854775808'], 'BIGINT', undefined],
    [['1001.0', '', '7.0'], 'BIGINT', ['1001', null, '7']],
    [['1,234,567', '12'], 'BIGINT', ['1234567', '12']],
    [['1', '9223372036854775808'], 'VARCHAR', undefined],
    [['1', '007'], 'VARCHAR', undefined],
    [['+4930123456', '+12125550100'], 'VARCHAR', undefined],
    [['1', '2', '3', '4', 'A17'], 'VARCHAR', undefined],
    [['12E5', '13E7'], 'VARCHAR', undefined],
    [['ALL-17', 'TOP10'], 'VARCHAR', undefined],
    [['10.0.0.1', '192.168.100.200', '10.100.100.100'], 'VARCHAR', undefined],
    [['1.2.10', '1.3.11'], 'VARCHAR', undefined],
    [['5%', '7.5%'], 'VARCHAR', undefined],
    [['$5.00', '€7.50'], 'VARCHAR', undefined],
    [['19.9', '5', '.25', '1.2345E+03'], 'DECIMAL(18,2)', ['19.90', '5.00', '0.25', '1234.50']],
    [['1,23,456.50', '−５．２５'], 'DECIMAL(18,2)', ['123456.50', '-5.25']],
    [['12345678901234567890.123456789'], 'DECIMAL(38,9)', undefined],
    [
      ['0.1', '0.30000000000000004', '1e-300', 'NaN', '-inf'],
      'DOUBLE',
      ['0.1', '0.30000000000000004', '1e-300', 'NaN', '-Infinity'],
    ],
    [['0.1', '0.123456789012345678901'], 'DECIMAL(38,21)', ['0.100000000000000000000', '0.123456789012345678901']],
    [[`0.${'123456789'.repeat(5)}`], 'VARCHAR', undefined],
    [['TRUE', 'false'], 'BOOLEAN', [true, false]],
    [
      ['Tuesday, March 3rd, 2026', '3 de marzo de 2026', '2026/3/3', '2026年3月3日'],
      'DATE',
      Array(4).fill('2026-03-03'),
    ],
    [['31.12.68', '01.01.69'], 'DATE', ['2068-12-31', '1969-01-01']],
    [
      ['3/25/2026 12:05 AM', '3/4/2026 1:00:07.5 pm', '3/4/2026'],
      'TIMESTAMP',
      ['2026-03-25T00:05:00.000000', '2026-03-04T13:00:07.500000', '2026-03-04T00:00:00.000000'],
    ],
    [
      ['2026-03-25T10:00:00+0530', '2026-03-25 24:00 UTC'],
      'TIMESTAMP WITH TIME ZONE',
      ['2026-03-25T04:30:00.000000Z', '2026-03-26T00:00:00.000000Z'],
    ],
    [['2026-03-25 10:00:00.123456789'], 'TIMESTAMP_NS', ['2026-03-25T10:00:00.123456789']],
    [['2026-03-25T10:00:00.123456789+02:00'], 'TIMESTAMP_NS', ['2026-03-25T08:00:00.123456789']],
    [['NA', 'NULL', 'DE'], 'VARCHAR', undefined],
  ])('of %j is %s', async (given, type, values = given) => {
    expect(await column(given)).toMatchObject({ type, values, rejected: [] });
  });

  test('has the type of all its values, not of the first', async () => {
    const many = range(30_000).map(String);
    expect((await column([...many, '0.125'])).type).toBe('DECIMAL(18,3)');
    expect((await column([...many, 'x1'])).notes).toContain('v is text, as line 30002 has "x1"');
    expect((await column([...many.map(() => '01/02/2026'), '01/13/2026'])).values[0]).toBe('2026-01-02');
  });

  test('of amounts or dates rejects the few values that are none, and says which became null', async () => {
    const amounts = await column(['1.50', '2.50', '3.50', '4.50', '5.50', '6.50', 'ten', '#VALUE!', 'inf', 'n/a']);
    expect(amounts).toMatchObject({
      type: 'DECIMAL(18,2)',
      rejected: ['ten', '#VALUE!', 'inf'],
      notes: 'v: 1 value such as "n/a" became null.',
    });
    expect((await column(['2026-02-28', '2024-02-29', '2026-01-31', '2026-02-29'])).rejected).toEqual(['2026-02-29']);
  });

  test.each([
    ['text', ['1.50'], ['1.50'], []],
    ['integer', ['007', '2.0', '2.5'], ['7', '2'], ['2.5']],
    ['decimal(4,1)', ['1.50', '1.55', '1000'], ['1.5'], ['1.55', '1000']],
    ['date', ['20260325', '46106', '2026-03-25 10:00'], ['2026-03-25', '2026-03-25'], ['2026-03-25 10:00']],
    ['timestamptz', ['1774432800'], ['2026-03-25T10:00:00.000000Z'], []],
    ['boolean', ['yes', 'N', 'maybe'], [true, false], ['maybe']],
  ])('that is given the type %s is never rounded or cut', async (type, given, values, rejected) => {
    expect(await column(given, { types: { V: type } })).toMatchObject({ values, rejected });
  });
});

describe('what a file does not show', () => {
  test.each([
    [
      ['01/02/2026', '03/04/2026'],
      /column "v", "01\/02\/2026" \(data.csv, line 2\).*--date-order/,
      { dateOrder: 'month-first' },
      '2026-01-02',
    ],
    [['01/02/2026', '13/04/2026', '04/13/2026'], /--date-order/, { dateOrder: 'day-first' }, '2026-02-01'],
    [['1,234', '5'], /column "v", "1,234".*--decimal-mark/, { decimalMark: ',' }, '1.234'],
  ])('is asked: %j', async (given, question, answer, first) => {
    await expect(column(given)).rejects.toThrow(question);
    expect((await column(given, answer)).values[0]).toBe(first);
  });

  test('is taken from its other columns, and from the other files', async () => {
    expect((await imported('a;b;c;d\n01/02/2026;01/13/2026;1.234;0,5\n')).rows).toEqual([
      ['2026-01-02', '2026-01-13', '1234', '0.5'],
    ]);
    const { rows } = await imported({ '1.csv': 'day,n\n03/04/2026,1\n', '2.csv': 'day,n\n13/04/2026,2\n' });
    expect(rows.map(([day]) => day)).toEqual(['2026-04-03', '2026-04-13']);
  });
});

describe('JSON', () => {
  const json = (text: string) => imported(text, {}, 'data.json');

  test('keeps every digit and its nesting, and types what is in it', async () => {
    const { types, rows } =
      await json(`{"id": 9007199254740993, "ref": "12", "price": 19.90, "at": "2026-03-25", "lines": [{"n": 1, "sum": 0.1}, null], "any": 1, "__proto__": ""}
{"id": 2, "huge": 123456789012345678901234567890, "lines": [{"sum": 12345678901234567.25, "tags": []}], "any": {"a": 1.10}}`);
    expect(Object.values(types)).toEqual([
      'BIGINT',
      'VARCHAR',
      'DECIMAL(18,2)',
      'DATE',
      'STRUCT("n" BIGINT, "sum" DECIMAL(38,2), "tags" VARCHAR[])[]',
      'VARCHAR',
      'VARCHAR',
      'VARCHAR',
    ]);
    expect(rows).toEqual([
      ['9007199254740993', '12', '19.90', '2026-03-25', [{ n: '1', sum: '0.10', tags: null }, null], '1', '', null],
      [
        '2',
        null,
        null,
        null,
        [{ n: null, sum: '12345678901234567.25', tags: [] }],
        '{"a":1.10}',
        null,
        '123456789012345678901234567890',
      ],
    ]);
  });

  test.each([
    '[{"a":"]"},{"a":"\\\\"}]',
    '[\n  {\n "a": "]"\n },\n {"a": "\\\\"}\n]\n',
    '{\n"a": "]"\n}\n{\n"a": "\\\\"\n}',
  ])('may be laid out as %j', async (text) => {
    expect((await json(text)).rows).toEqual([[']'], ['\\']]);
  });

  test('rejects each line that is no record', async () => {
    const lines = [
      '{"a": 1',
      '{"a": 2}',
      '[3]',
      '{"a": 4, "a": 5}',
      '{"a": "\\ud800"}',
      `{"a": ${'['.repeat(200)}${']'.repeat(200)}}`,
    ];
    const { rows, letters } = await json(lines.join('\n'));
    expect(rows).toEqual([['2']]);
    expect(letters.map(([line, raw, reason]) => [raw === lines[line - 1], reason])).toEqual(
      [
        'not JSON',
        'not a JSON object',
        'the key "a" twice',
        'half of a surrogate pair, which is no character',
        'nested past the limit of 100 levels',
      ].map((reason) => [true, reason]),
    );
  });
});
