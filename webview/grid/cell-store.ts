import type { Cell, Failure, RowsResult } from '../../src/api/types';
import { toFailure } from '../../src/common/errors';

const BLOCK_ROWS = 50;
/** A tile is one block of one column. */
const MAX_TILES = 3000;

export type Slot = { cell: Cell; clipped: boolean } | { failure: Failure };
type FetchBlock = (offset: number, limit: number, columns: number[], signal: AbortSignal) => Promise<RowsResult>;

interface Request {
  block: number;
  columns: number[];
  controller: AbortController;
}

const keyOf = (block: number, column: number): string => `${block}:${column}`;

function tilesOf({ columns, rows, clipped, unreadable }: RowsResult): Slot[][] {
  const isClipped = new Set(clipped.map(([row, column]) => keyOf(row, column)));
  const tiles = columns.map((_, column) =>
    rows.map((cells, row): Slot => ({ cell: cells[column] ?? null, clipped: isClipped.has(keyOf(row, column)) })),
  );
  for (const { column, rows: failed, ...failure } of unreadable) {
    for (const row of failed) tiles[column]?.splice(row, 1, { failure });
  }
  return tiles;
}

/** Holds the cells near the window. It fetches what the window lacks, and cancels what the window has left behind. */
export class CellStore {
  private readonly tiles = new Map<string, Slot[]>();
  private readonly requests = new Set<Request>();
  private readonly standIns: Map<string, Slot[]> | undefined;
  private onChange: (() => void) | undefined;

  /** The cells of `previous`, the same view before the table changed, stand in until they are read again. */
  constructor(
    private readonly fetchBlock: FetchBlock,
    previous?: CellStore,
  ) {
    this.standIns = previous && new Map([...(previous.standIns ?? []), ...previous.tiles].slice(-MAX_TILES));
  }

  get(row: number, column: number): Slot | undefined {
    const key = keyOf(Math.floor(row / BLOCK_ROWS), column);
    return (this.tiles.get(key) ?? this.standIns?.get(key))?.[row % BLOCK_ROWS];
  }

  /** Rows from `firstRow` up to but not including `endRow`. */
  need(firstRow: number, endRow: number, columns: number[]): void {
    const firstBlock = Math.floor(firstRow / BLOCK_ROWS);
    const endBlock = endRow > firstRow ? Math.ceil(endRow / BLOCK_ROWS) : firstBlock;
    for (const request of this.requests) {
      const stillWanted =
        request.block >= firstBlock &&
        request.block < endBlock &&
        request.columns.some((column) => columns.includes(column));
      if (!stillWanted) this.abandon(request);
    }
    for (let block = firstBlock; block < endBlock; block++) {
      const coming = [...this.requests].flatMap((request) => (request.block === block ? request.columns : []));
      const missing = columns.filter((column) => !this.tiles.has(keyOf(block, column)) && !coming.includes(column));
      if (missing.length > 0) void this.load({ block, columns: missing, controller: new AbortController() });
    }
  }

  /** Returns the function that stops listening, and with it all fetching. */
  listen(onChange: () => void): () => void {
    this.onChange = onChange;
    return () => {
      this.onChange = undefined;
      for (const request of this.requests) this.abandon(request);
    };
  }

  private abandon(request: Request): void {
    this.requests.delete(request);
    request.controller.abort();
  }

  private async load(request: Request): Promise<void> {
    const { block, columns, controller } = request;
    this.requests.add(request);
    const tiles = await this.fetchBlock(block * BLOCK_ROWS, BLOCK_ROWS, columns, controller.signal).then(
      tilesOf,
      (error: unknown) => columns.map(() => new Array<Slot>(BLOCK_ROWS).fill({ failure: toFailure(error) })),
    );
    if (!this.requests.delete(request)) return;
    columns.forEach((column, index) => this.tiles.set(keyOf(block, column), tiles[index] ?? []));
    for (const oldest of this.tiles.keys()) {
      if (this.tiles.size <= MAX_TILES) break;
      this.tiles.delete(oldest);
    }
    this.onChange?.();
  }
}
