import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { call } from '../support/api';
import { duckdb, parquet, range } from '../support/parquet';
import { csv, event, jsonLines, lakeOf, lakeWith, line, readIndex, reconcile, run } from '../support/payments';
import { folderWith } from '../support/temp';

const HEADER = 'statement_id,transaction_id,posting_date,amount_posted';
const NO_EVENTS = { 'events/a.csv': csv([], event('')) };

/** With no transactions, every usable line is an orphan, and shows how it was read. */
async function read(content: string | Uint8Array, { name = 'a.csv', ...settings }: Record<string, string> = {}) {
  const lake = lakeWith({ ...NO_EVENTS, [`lines/${name}`]: content }, { statements: { path: 'lines', ...settings } });
  const { steps } = (await run(lake, 'reconcile')).run;
  return {
    lines: await readIndex(lake, 'orphan_statements'),
    reasons: (await readIndex(lake, 'dead_letters')).map((row) => row.reason),
    notes: steps[0].notes,
  };
}

/** Each text is the field of one line. Null stands for a dead letter. */
async function expectRead(field: string, cases: Record<string, string | null>, settings = {}) {
  const texts = Object.keys(cases);
  const { lines } = await read(csv(texts.map((text, id) => line(`S${id}`, 'T', { [field]: text }))), settings);
  const found = texts.map((text, id) => [text, lines.find((row) => row.statement_id === `S${id}`)?.[field] ?? null]);
  expect(Object.fromEntries(found)).toEqual(cases);
}

describe('amounts as text', () => {
  test('with a decimal point', () =>
    expectRead('amount_posted', {
      '19.99': '19.9900',
      ' +5 ': '5.0000',
      '.5': '0.5000',
      '1,234.50': '1234.5000',
      '1,234': '1234.0000',
      '12,34,567.00': '1234567.0000',
      "1'234.50": '1234.5000',
      '$1,234.50': '1234.5000',
      '-$5.25': '-5.2500',
      '5.25 USD': '5.2500',
      'USD5.25': '5.2500',
      '−5.25': '-5.2500',
      '(5.25)': '-5.2500',
      '($5.25)': '-5.2500',
      '5.25-': '-5.2500',
      '1.999E+01': '19.9900',
      '１９．９９': '19.9900',
      '1$2': null,
      '--5': null,
      '(-5)': null,
      '12,5': null,
      '1.2.3': null,
      '5.25 DR': null,
      '5.25 DBT': null,
      '5 MIO': null,
      '5%': null,
      Infinity: null,
      '#VALUE!': null,
    }));

  test('with a decimal comma', () =>
    expectRead('amount_posted', {
      '19,99': '19.9900',
      '1.234,50': '1234.5000',
      '1\u00a0234,5 €': '1234.5000',
      '1.234': '1234.0000',
      '-0,125': '-0.1250',
      '12.5': null,
    }));

  test('are never rounded', () =>
    expectRead('amount_posted', {
      '0.12345678': '0.12345678',
      '123456789012345678.01': '123456789012345678.01000000',
      '0.1234567890123456789': null,
    }));

  test('even with a long run of zeros', () =>
    expectRead('amount_posted', { '1.000000000000000001': '1.000000000000000001' }));

  test('that could be either are refused until the mark is given', async () => {
    await expect(expectRead('amount_posted', { '1,234': null })).rejects.toThrow(/a\.csv: The amount "1,234" could/);
    await expect(read(`${HEADER.replaceAll(',', ';')}\nS;T;2024-03-02;1.234\n`)).rejects.toThrow(/--decimal-mark/);
    await expectRead('amount_posted', { '1,234': '1.2340' }, { decimalMark: ',' });
  });

  test('a given mark outweighs a stray value, but not a file that is plainly written the other way', async () => {
    const settings = { decimalMark: ',' };
    await expectRead('amount_posted', { '1.234': '1234.0000', '2.500': '2500.0000', '5.50': null }, settings);
    await expectRead('amount_posted', { '19.99': '19.9900', '5.50': '5.5000', '1.234': '1.2340' }, settings);
  });
});

describe('dates as text', () => {
  const DAY = '2024-03-02';
  test('that can be read one way only', () =>
    expectRead('posting_date', {
      '2024/3/2': DAY,
      '20240302': DAY,
      '2 Mar 2024': DAY,
      '02-MAR-24': DAY,
      'March 2, 2024': DAY,
      ' 2024-03-02 ': DAY,
      '2024-03-01T23:30:00-02:00': DAY,
      '9999-12-31': '9999-12-31',
      '0001-01-01': '0001-01-01',
      '0000-01-01': null,
      '2024-02-30': null,
      '02/03/2024': null,
      '45353': null,
      infinity: null,
    }));

  test('the order of day and month follows from the file', async () => {
    await expectRead('posting_date', { '02/03/2024': DAY, '25/03/24': '2024-03-25' });
    await expectRead('posting_date', { '3/2/2024': DAY, '3/25/2024': '2024-03-25' });
    await expectRead('posting_date', { '02.03.2024': DAY });
  });

  test('or else must be given', async () => {
    await expect(expectRead('posting_date', { '02/03/2024': null })).rejects.toThrow(/"02\/03\/2024".*--date-order/);
    await expectRead('posting_date', { '03/02/2024': DAY }, { dateOrder: 'month-first' });
  });

  test('a given order does not misread a file that is plainly written the other way', () =>
    expectRead('posting_date', { '3/2/2024': DAY, '3/25/2024': '2024-03-25' }, { dateOrder: 'day-first' }));

  test('times without a zone are in UTC', async () => {
    const times = [
      ...['2024-03-01 22:05', '2024-03-01T22:05:00', '2024-03-01T23:05:00.000+01:00', '2024-03-01 17:05:00 -0500'],
      ...['2024-03-01 22:05:00 UTC', '1 Mar 2024 10:05 PM', '1709330700', '1709330700000', '2024-03-01t22:05:00z'],
      ...['2024-03-01T23:05+01:00', '2024-03-01T22:05Z'],
    ];
    const lake = lakeOf(
      times.map((event_time) => event(event_time, { event_time })),
      [],
    );
    await reconcile(lake);
    const found = await readIndex(lake, 'batch_index', 'transaction_id, event_time');
    expect(found).toEqual(times.sort().map((id) => ({ transaction_id: id, event_time: '2024-03-01 22:05:00+00' })));
  });
});

describe('a file saved another way gives the same lines', () => {
  const plain = `${HEADER}\nSé€1,T1,2024-03-02,19.99\nS2,T2,2024-03-25,-1234.50\n`;
  const records = [
    { statement_id: 'Sé€1', transaction_id: 'T1', posting_date: '2024-03-02', amount_posted: 19.99 },
    { amount_posted: '-1234.50', statement_id: 'S2', transaction_id: 'T2', posting_date: '2024-03-25' },
  ];
  const semicolons = plain.replaceAll(',', ';');
  test.each<[string, string | Uint8Array, Record<string, string>?]>([
    ['byte-order mark and CRLF', `\ufeff${plain.replaceAll('\n', '\r\n')}`],
    ['CR, and no last line end', plain.trim().replaceAll('\n', '\r')],
    ['UTF-16 with tabs', Buffer.from(`\ufeff${plain.replaceAll(',', '\t')}`, 'utf16le'), { name: 'a.TXT' }],
    ['windows-1252', Buffer.from(plain.replace('€', '\x80'), 'latin1')],
    ['a declared encoding', Buffer.from(plain.replace('€', '\xa4'), 'latin1'), { encoding: 'iso-8859-15' }],
    ['a declared encoding that is for other files', plain, { encoding: 'windows-1250' }],
    ['a line break in a name', plain.replace('amount_posted', '"Amount\nposted"')],
    ['gzip', gzipSync(plain), { name: 'a.csv.gz' }],
    ['semicolons and decimal commas', semicolons.replaceAll('.', ',')],
    ['a sep= line', `sep=;\n${semicolons}`],
    ['a title and empty rows', `Account,1,2,3,4,5\n\n${plain}\n  \n,,,\n`],
    ['a title of two lines in quotes', `"Statement\nof March",,,\n${plain}`],
    ['a title with a stray quote', `"Statement\n${plain}`],
    ['names as words', plain.replace(HEADER, 'Statement ID ,Transaction Id,postingDate,AMOUNT POSTED')],
    ['quotes, and a space after each comma', plain.replace(/[^,\n]+/g, '"$&"').replaceAll(',', ', ')],
    [
      'quoted quotes and line breaks',
      plain.replace('posted\n', 'posted,memo\n').replace('19.99', '19.99,"a ""b"",\n"""'),
    ],
    ['a separator at each line end', plain.replaceAll('\n', ',\n')],
    ['padding with NUL', plain.replace('T1', 'T1\0\0')],
    ['ids that a spreadsheet is told to keep', plain.replace('T1', '="T1"')],
    ['JSON Lines', jsonLines(records as []), { name: 'a.jsonl' }],
    ['a JSON array', JSON.stringify(records, null, 2), { name: 'a.json' }],
  ])('%s', async (_, content, settings) => {
    expect(await read(content, settings)).toMatchObject({
      reasons: [],
      lines: [
        { statement_id: 'S2', transaction_id: 'T2', posting_date: '2024-03-25', amount_posted: '-1234.5000' },
        { statement_id: 'Sé€1', transaction_id: 'T1', posting_date: '2024-03-02', amount_posted: '19.9900' },
      ],
    });
  });
});

test('a bad row is a dead letter by itself, and the run says why', async () => {
  const good = 'S1,T1,2024-03-02,5.00';
  const text = await read(`${HEADER}\n${good}\nS2,T2,2024-03-02,1,234.50\nS3,5" disk,2024-03-02,1.00\nTotal,,,6.00\n`);
  expect(text.lines.map((row) => row.transaction_id)).toEqual(['T1', '5" disk']);
  expect(text.notes).toEqual([
    'Dead letters of aggregator_statements: missing posting_date (1), more fields than the header (1).',
  ]);
  const json = await read(`${jsonLines([line('S1', 'T1')])}{"cut": \n[1]\n`, { name: 'a.jsonl' });
  expect([json.lines.length, json.reasons]).toEqual([1, ['not JSON', 'not a JSON object']]);
});

test('a status that is none of the four is pointed out', async () => {
  const lake = lakeOf([event('A', { status: 'failed' }), event('B', { status: 'authorized' })], []);
  const { run: record, reconcile: result } = await run(lake, 'reconcile');
  expect(result.outcomes.MISSING).toBe(2);
  expect(record.steps[0].notes).toEqual(['Unknown statuses, for which money is due as if APPROVED: FAILED (1).']);
});

const withId = (...bytes: number[]) =>
  Buffer.concat([Buffer.from(`${HEADER}\nS,`), Buffer.from(bytes), Buffer.from(',2024-03-02,1\n')]);

test.each<[string, string | Uint8Array, RegExp, Record<string, string>?]>([
  ['an empty file', '', /a\.csv: It has no header line/],
  ['a cut workbook', 'PK\x03\x04', /a\.xlsx: Damaged workbook/, { name: 'a.xlsx' }],
  ['a cut gzip file', gzipSync(HEADER).subarray(0, 20), /Damaged gzip/, { name: 'a.csv.gz' }],
  ['two columns of one name', `${HEADER},Amount Posted\n`.replace('_posted', '-posted'), /2 columns could be/],
  ['a quote that never closes', `${HEADER}\nS1,"T1,2024-03-02,1\nS2,T2,2024-03-02,1\n`, /a\.csv: .*[Ll]ine 2.*quote/],
  ['two stray quotes', `${HEADER}\nS1,"T1,2024-03-02,1\nS2,"T2,2024-03-02,1\n`, /a\.csv: .* has a quote that never/],
  ['a cut JSON array', '[{"a": 1},', /a\.json: .*JSON/, { name: 'a.json' }],
  ['Cyrillic in a code page', withId(0xd1, 0xf7, 0xb8, 0xf2), /a\.csv: It is not UTF-8, and line 2 .*--encoding/],
  ['UTF-8 with a stray byte', withId(0xc3, 0xa9, 0x20, 0xe9), /a\.csv: It is not UTF-8, and line 2 .*--encoding/],
])('%s is refused with the cause', async (_, content, message, settings) => {
  await expect(read(content, settings)).rejects.toThrow(message);
});

test('a row of far too many fields is a dead letter', async () => {
  const { lines, reasons } = await read(`${HEADER}\n${'1,'.repeat(40)}\n`);
  expect([lines, reasons]).toEqual([[], [expect.stringContaining('more fields than the header')]]);
});

test('JSON numbers keep every digit', async () => {
  const record =
    '{"statement_id":12345678901234567890123,"transaction_id":7,"posting_date":"2024-03-02","amount_posted":';
  const { lines } = await read(`${record}1234567890123456.78}\n${record}1e-5}\n`, { name: 'a.jsonl' });
  expect(lines).toMatchObject([
    { statement_id: '12345678901234567890123', transaction_id: '7', amount_posted: '0.00001' },
    { amount_posted: '1234567890123456.78000' },
  ]);
});

test('a float that a program printed with its noise is the amount that it stands for', async () => {
  const lines = [0.1 + 0.2, 19.99 * 3, 4.35 * 100].map((amount_posted, id) => line(`S${id}`, 'T', { amount_posted }));
  for (const [name, content] of Object.entries({ 'a.jsonl': jsonLines(lines), 'a.csv': csv(lines) })) {
    const found = (await read(content, { name })).lines.map((row) => row.amount_posted);
    expect(found, name).toEqual(['0.3000', '59.9700', '435.0000']);
  }
});

describe('Parquet columns of any fitting type', () => {
  test.each([
    ['19.99::FLOAT', "TIMESTAMP '2024-03-01 23:00'", '7::DOUBLE', '19.99'],
    ['0.1::DOUBLE + 0.2::DOUBLE', "TIMESTAMP_NS '2024-03-01 23:00'", '7::BIGINT', '0.30'],
    ['1234567.89::DOUBLE', "TIMESTAMPTZ '2024-03-02 01:00:00+02'", "' 7'", '1234567.89'],
    ['19.99::DECIMAL(38, 18)', "DATE '2024-03-01'", "'7'::BLOB", '19.99'],
    ['999999999999999999::DECIMAL(18, 0)', '1709330700000', '7::UTINYINT', '999999999999999999'],
    ['-20::INTEGER', "'2024-03-01T23:00:00'", '7::DECIMAL(9, 0)', '-20'],
  ])('%s, %s, %s', async (amount, time, id, amount_posted) => {
    const lake = lakeWith({ 'lines/a.csv': csv([line('S1', '7', { amount_posted })]) });
    const columns = `${id} AS transaction_id, ${amount} AS amount, 'usd' AS currency, 'Authorized' AS status, ${time} AS event_time`;
    await duckdb(
      `COPY (SELECT ${columns}) TO '${path.join(lake, 'events')}' (FORMAT parquet, PARTITION_BY (currency))`,
    );
    await run(lake, 'payments');
    expect(await readIndex(lake, 'final_index', 'outcome, currency, final_status, trans_date')).toEqual([
      { outcome: 'SETTLED', currency: 'USD', final_status: 'APPROVED', trans_date: '2024-03-01' },
    ]);
  });

  test('a damaged file stops the run', async () => {
    const lake = lakeOf([event('A')], [], { 'lines/part-0.parquet': 'PAR1 and no more' });
    await expect(reconcile(lake)).rejects.toThrow(/part-0\.parquet/);
  });
});

test('a folder may hold many files, each written its own way', async () => {
  const files = range(6).map((id) => [
    `lines/${id}.csv`,
    id % 2 ? `${HEADER}\nS${id},A,2024-03-02,0.50\n` : `${HEADER.replaceAll(',', ';')}\nS${id};A;02.03.2024;0,50\n`,
  ]);
  const lake = lakeOf([event('A', { amount: '3' })], [], Object.fromEntries(files));
  expect(await reconcile(lake)).toMatchObject({ statementLines: 6, outcomes: { SETTLED: 1 } });
  folderWith({ 'lines/late.csv': `${HEADER}\nS9,A,2024-03-03,0.50\n` }, lake);
  expect(await reconcile(lake)).toMatchObject({ mode: 'incremental', outcomes: { AMOUNT_MISMATCH: 1 } });
  expect((await call('story', { path: lake, id: 'A' })).lines).toHaveLength(7);
});

test('a Delta table gives its live files only, with their partition values', async () => {
  const events = (id: string) =>
    parquet({ transaction_id: [id], amount: ['10'], currency: ['EUR'], event_time: ['2024-03-01'] });
  const fields = ['transaction_id', 'amount', 'currency', 'event_time', 'status'].map((name) => ({
    name,
    type: 'string',
  }));
  const log = [
    { protocol: { minReaderVersion: 1 } },
    { metaData: { schemaString: JSON.stringify({ type: 'struct', fields }), partitionColumns: ['status'] } },
    { add: { path: 'ab/live.parquet', partitionValues: { status: 'DECLINED' } } },
  ];
  const lake = lakeWith({
    'events/ab/live.parquet': events('live'),
    'events/ab/removed.parquet': events('removed'),
    'events/_delta_log/00000000000000000000.json': log.map((action) => JSON.stringify(action)).join('\n'),
    'lines/a.csv': `${HEADER}\n`,
  });
  await reconcile(lake);
  expect(await readIndex(lake, 'batch_index')).toMatchObject([
    { transaction_id: 'live', status: 'DECLINED', outcome: 'NOT_DUE' },
  ]);
});
