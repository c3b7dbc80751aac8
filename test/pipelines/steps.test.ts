import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dataFiles } from '../optimize/tables';
import { range } from '../support/parquet';
import { folderWith } from '../support/temp';
import { declare, lakeWith, read, reasons, run } from './lakes';

describe('checks', () => {
  const checked = (checks: object[], csv: string, more = {}, source = {}) =>
    declare(
      { p: { sources: { rows: { path: 'in', ...source }, shops: 'shops.csv' }, checks, outputs: 'out', ...more } },
      { 'in/a.csv': csv, 'shops.csv': 'code\nA\nB\n' },
    );

  test('give a row all its reasons, and a null fails unless it is allowed', async () => {
    const lake = checked(
      [
        ...[
          { notNull: 'id' },
          { unique: 'id' },
          { range: 'n', min: 0.5, max: 9 },
          { pattern: 'shop', matches: '[A-Z]' },
        ],
        ...[
          { allowed: 'kind', values: ['x', 'y'], allowNull: true },
          { reference: 'shop', in: 'shops', column: 'code' },
          { sql: 'n <> id', name: 'n is its id' },
        ],
      ],
      'id,n,shop,kind\n1,0,A,x\n1,2,A,\n1,10,AB,z\n,,,\n,,,x\n3,3,C,y\n',
    );
    await run(lake);
    expect(await read(lake)).toEqual(['1 2 A null']);
    expect(await reasons(lake)).toEqual([
      '2 n is below 0.5',
      '4 n is above 9; shop does not match [A-Z]; kind is not one of x, y; shop is not in shops; id is not unique',
      '6 id is null; n is null; shop is null; n is its id',
      '7 shop is not in shops; n is its id',
    ]);
    expect(dataFiles(path.join(lake, 'out_dead_letters'))).toEqual([
      expect.stringMatching(/^processing_date=\d{4}-\d\d-\d\d\//),
    ]);
  });

  test.each([
    ['INTEGER', ['12', '12.0'], ['1.5', 'x', '3000000000', '1e-1']],
    ['DECIMAL(5,2)', ['1.50', '1.500'], ['1.505', '1000', '1.00000000000000000001']],
    ['DATE', ['2026-03-25', '2026-03-25 00:00:00'], ['2026-03-25 10:00:00', '2026-02-30']],
  ])('a cast to %s passes no value that it would change', async (to, good, bad) => {
    const lake = checked(
      [{ cast: 'v', to }],
      `k,v\n0,\n${[...good, ...bad].map((value) => `1,${value}\n`).join('')}`,
      {},
      { types: { v: 'text' } },
    );
    expect(await run(lake)).toMatchObject({ rowsOut: 1 + good.length, rejected: bad.length });
    expect(await read(lake, 'out_dead_letters', "raw_content ->> 'v'")).toEqual(bad.toSorted());
    expect(await read(lake, 'out', 'DISTINCT typeof(v)')).toEqual([to]);
  });

  test('a share of rejects above the limit fails the run, and the rows are still new after it', async () => {
    const lake = checked(
      [{ range: 'n', max: 2 }],
      'n\n1\n2\n3\n4\n',
      { maxRejectShare: 0.4 },
      { incremental: 'files' },
    );
    await expect(run(lake)).rejects.toThrow(
      /2 of 4 rows \(50%\) were rejected, more than 40%. a.csv, line 4: n is above 2/,
    );
    expect(dataFiles(lake)).toEqual([]);
    expect((await run(folderWith({ 'in/b.csv': 'n\n0\n' }, lake))).rowsOut).toBe(3);
  });

  test('dead letters are replayed once their cause is mended, and only once', async () => {
    const lake = checked(
      [{ reference: 'shop', in: 'shops', column: 'code' }],
      'shop,at,sum\nA,2026-01-01T10:00:00Z,1.10\nC,2026-01-02T10:00:00Z,12345678901234567.89\nD,,\nA\n',
      {},
      { incremental: 'files' },
    );
    await run(lake);
    folderWith({ 'shops.csv': 'code\nA\nC\n' }, lake);
    expect(await run(lake, { replay: true })).toMatchObject({ rowsOut: 1, rejected: 2 });
    expect(await run(lake, { replay: true })).toMatchObject({ rowsOut: 0, rejected: 2 });
    expect(await read(lake)).toEqual([
      'A 2026-01-01 10:00:00+00 1.10',
      'C 2026-01-02 10:00:00+00 12345678901234567.89',
    ]);
    expect(await reasons(lake)).toEqual(['4 shop is not in shops', '5 1 field, where the header has 3']);
  });

  test('a full run has only the dead letters of what its source now holds', async () => {
    const lake = checked([{ range: 'n', max: 1 }], 'n\n1\n2\n');
    for (const expected of [['3 n is above 1'], ['3 n is above 1']])
      expect(await run(lake).then(() => reasons(lake))).toEqual(expected);
    await run(folderWith({ 'in/a.csv': 'n\n1\n' }, lake));
    expect(await reasons(lake)).toEqual([]);
  });

  test('a line that cannot be read in a source that is only looked up fails the run', async () => {
    await expect(run(folderWith({ 'shops.csv': 'code,name\nA,a\nB\nC,c\n' }, checked([], 'n\n1\n')))).rejects.toThrow(
      /shops.csv, line 3/,
    );
  });
});

describe('change data capture', () => {
  const cdc = { key: 'id', order: 'seq' };

  test('rewrites only the files that hold a changed row, and none for a batch that comes again', async () => {
    const lake = lakeWith(
      { cdc, outputs: { path: 'out', partitionBy: 'region' } },
      {
        'in/1.csv': `operation,id,seq,region\n${range(6)
          .map((id) => `I,${id},1,${id % 3}\n`)
          .join('')}`,
      },
    );
    await run(lake);
    const files = () => dataFiles(path.join(lake, 'out'));
    const [before, batch] = [files(), 'operation,id,seq,region\nU,0,3,0\nU,0,2,1\nD,3,2,\nMERGE,1,2,1\nU,,2,1\n'];
    expect(await run(folderWith({ 'in/2.csv': batch }, lake))).toMatchObject({
      inserted: 0,
      updated: 1,
      deleted: 1,
      rejected: 2,
    });
    const after = files();
    expect(before.map((name) => after.includes(name))).toEqual([false, true, true]);
    expect(await run(folderWith({ 'in/3.csv': batch }, lake))).toMatchObject({ inserted: 0, updated: 0, deleted: 0 });
    expect(files()).toEqual(after);
  });

  test('takes a first load without operations, which any change outranks; ties go by arrival', async () => {
    const lake = lakeWith(
      { cdc: { ...cdc, loadsWithout: true } },
      { 'in/2.csv': 'operation,id,seq,v\nD,1,5,\nU,2,5,b\nU,2,5,c\n' },
    );
    await run(lake);
    await run(folderWith({ 'in/1.csv': 'id,v\n1,a\n2,a\n3,a\n' }, lake));
    expect(await read(lake, 'out', 'id, v')).toEqual(['2 c', '3 a']);
  });
});

describe('windows', () => {
  const MINUTE = 60_000;
  const stamp = (minute: number) => new Date(minute * MINUTE).toISOString().slice(0, 19).replace('T', ' ');
  const total = (events) => events.reduce((sum, event) => sum + event.v, 0);
  const fixed = (size: number, slide: number) => (events) =>
    range(40, -20).flatMap((index) => {
      const own = events.filter(({ at }) => at >= index * slide && at < index * slide + size);
      return own.length > 0 ? [`${own[0].k} ${stamp(index * slide)} ${stamp(index * slide + size)} ${total(own)}`] : [];
    });
  function sessions(events) {
    const all = [];
    for (const event of events.toSorted((a, b) => a.at - b.at))
      if (event.at - all.at(-1)?.at(-1).at <= 5) all.at(-1).push(event);
      else all.push([event]);
    return all.map((own) => `${own[0].k} ${stamp(own[0].at)} ${stamp(own.at(-1).at + 5)} ${total(own)}`);
  }
  const rolling = (recent) => (events) =>
    events
      .toSorted((a, b) => a.at - b.at)
      .map((event, index, all) => `${event.k} ${stamp(event.at)} ${event.v} ${total(recent(all, index))}`);

  test.each([
    [{ type: 'tumbling', size: '10m' }, fixed(10, 10)],
    [{ type: 'sliding', size: '12m', slide: '5m' }, fixed(12, 5)],
    [{ type: 'session', gap: '5m' }, sessions],
    [
      { type: 'rolling', size: '10m' },
      rolling((all, index) => all.filter(({ at }) => at <= all[index].at && at > all[index].at - 10)),
    ],
    [{ type: 'rolling', rows: 3 }, rolling((all, index) => all.slice(Math.max(0, index - 2), index + 1))],
  ])('%j equals a plain loop, around 1970 and with rows that come late', async (window, reference) => {
    const event = fc.record({
      k: fc.constantFrom('a', 'b'),
      at: fc.integer({ min: -25, max: 25 }),
      v: fc.integer({ min: 1, max: 9 }),
    });
    const batch = fc.array(event, { minLength: 1, maxLength: 15, size: 'max' });
    await fc.assert(
      fc.asyncProperty(batch, batch, async (...batches) => {
        const lake = lakeWith(
          { window: { ...window, time: 'at', by: 'k', aggregates: { total: 'sum(v)' } } },
          {},
          { incremental: 'files' },
        );
        for (const [index, events] of batches.entries())
          await run(
            folderWith(
              { [`in/${index}.csv`]: `k,at,v\n${events.map(({ k, at, v }) => `${k},${stamp(at)},${v}\n`).join('')}` },
              lake,
            ),
          );
        const expected = ['a', 'b'].flatMap((key) => reference(batches.flat().filter(({ k }) => k === key)));
        expect((await read(lake)).sort()).toEqual(expected.sort());
      }),
      { numRuns: 4 },
    );
  });

  test('weeks start on Monday, and a row without a time is a dead letter', async () => {
    const lake = lakeWith(
      { window: { type: 'tumbling', size: '1w', time: 'at', aggregates: { n: 'count(*)' } } },
      { 'in/a.csv': 'at,v\n2026-03-25T01:00:00+02:00,1\n,2\n' },
    );
    await run(lake);
    expect([await read(lake), await reasons(lake)]).toEqual([
      ['2026-03-23 00:00:00+00 2026-03-30 00:00:00+00 1'],
      ['3 at is null'],
    ]);
  });
});
