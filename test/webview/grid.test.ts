import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CellStore } from '../../webview/grid/cell-store';
import { hexDump, toJson, toTabSeparated } from '../../webview/grid/cell-text';
import { columnEdges, columnsInView, scrollTopAt, topRowAt, verticalScale } from '../../webview/grid/geometry';
import { cycleSort, gridColumns, resolveView } from '../../webview/grid/view-state';

describe('geometry', () => {
  test('the end of the scrollbar is the last row, within what browsers allow, for any size', () => {
    fc.assert(
      fc.property(
        fc.oneof(fc.nat(100), fc.nat(2e9), fc.constant(1e12)),
        fc.integer({ min: 100, max: 2000 }),
        (rows, height) => {
          const scale = verticalScale(rows, height);
          expect(scale.maxScrollTop).toBeLessThan(8_000_000);
          expect(topRowAt(scale.maxScrollTop - 0.5, scale) + scale.rowsInView).toBeGreaterThanOrEqual(rows - 0.001);
          expect(scrollTopAt(scale.maxTopRow, scale)).toBe(scale.maxScrollTop);
        },
      ),
    );
  });

  test('only the columns in view are drawn', () => {
    expect(columnsInView(columnEdges(Array(2000).fill(100)), 150_050, 300)).toEqual([1500, 1501, 1502, 1503]);
    expect(columnsInView(columnEdges([]), 0, 300)).toEqual([]);
  });
});

describe('the cell store', () => {
  test('asks once for what is missing, and cancels what scrolled away', async () => {
    const requests = [];
    const store = new CellStore(
      (offset, limit, columns, signal) => new Promise((resolve) => requests.push({ offset, columns, signal, resolve })),
    );
    store.need(0, 30, [0, 1]);
    store.need(0, 30, [1, 2]);
    store.need(5000, 5030, [0]);
    expect(requests.map(({ offset, columns, signal }) => [offset, columns, signal.aborted])).toEqual([
      [0, [0, 1], true],
      [0, [2], true],
      [5000, [0], false],
    ]);
    requests[2].resolve({
      columns: [{}],
      rows: [['a'], [null]],
      clipped: [],
      unreadable: [{ column: 0, rows: [1], code: 'damaged' }],
    });
    await expect.poll(() => store.get(5000, 0)).toMatchObject({ cell: 'a' });
    expect(store.get(5001, 0)).toEqual({ failure: { code: 'damaged' } });
  });
});

describe('copying', () => {
  test('text stays text in a spreadsheet, and numbers stay numbers', () => {
    expect(toTabSeparated([['=1+1', '@x', ' +1', '-cmd', '-0.10', null, 'a\tb', '"q"'], [['1']]])).toBe(
      `'=1+1\t'@x\t' +1\t'-cmd\t-0.10\t\t"a\tb"\t"""q"""\n["1"]`,
    );
  });

  test('JSON keeps every name, in order', () => {
    expect(toJson(['2', '__proto__', '2'], [['=1', null, true]])).toBe(
      '[\n  {"2": "=1", "__proto__": null, "2": true}\n]',
    );
  });

  test('bytes are dumped with their offset and text', () => {
    expect(hexDump('0x41ff', 16)).toMatch(/^0000 {2}41 ff +A\.$/);
  });
});

describe('the arrangement', () => {
  test('a sort goes up, down, then away', () => {
    const up = cycleSort([{ id: 'a', descending: true }], 'b', true);
    const down = cycleSort(up, 'b', true);
    expect([
      up[1].descending,
      down[1].descending,
      cycleSort(down, 'b', true).length,
      cycleSort(down, 'c', false).length,
    ]).toEqual([false, true, 1, 1]);
  });

  test('follows its columns when the schema changes', () => {
    const [kept, dropped] = gridColumns([{ name: 'kept' }, { name: 'dropped' }]);
    const later = gridColumns([{ name: 'new' }, { name: 'kept' }]);
    expect(resolveView(later, [{ id: dropped.id }], [{ id: kept.id, descending: true }])).toEqual({
      filters: [],
      sort: [{ column: 1, descending: true }],
    });
  });
});
