import { sumBy } from '../common/collections';
import { at } from '../common/errors';
import type { Task } from '../common/task';
import { assemble } from './assemble';
import { readChunk, readChunks, type Chunk } from './chunks';
import type { ParquetFile } from './file';
import type { RowGroup } from './footer';
import { ChunkReader, type Entries, type RowRange } from './pages/chunk-reader';
import type { Leaf } from './schema';
import type { ScalarShape, Shape } from './shape';
import { decoding } from './thrift';
import type { Cell, Value } from './values/scalar';
import { unchanged } from './values/stored';

/** Finding one chunk means passing over those before it, so past this many it is cheaper to decode them all. */
const SINGLE_CHUNK_LOOKUPS = 4;

export class RowGroupReader {
  private readonly readers = new Map<Leaf, ChunkReader>();
  private chunks: Chunk[] | undefined;
  private lookups = 0;

  constructor(
    readonly file: ParquetFile,
    readonly rowGroup: RowGroup,
    private readonly task: Task,
  ) {}

  chunk(leaf: Leaf): Chunk {
    if (this.lookups++ < SINGLE_CHUNK_LOOKUPS) return readChunk(this.rowGroup, leaf);
    return at((this.chunks ??= readChunks(this.file.footer, this.rowGroup)), leaf.index);
  }

  /** One cell for each row of `ranges`, which must ascend. */
  async cells(shape: Shape, ranges: RowRange[]): Promise<Cell[]> {
    const entries = new Map<Leaf, Entries>();
    for (const leaf of shape.leaves) entries.set(leaf, await this.reader(leaf).read(ranges));
    const rows = sumBy(ranges, (range) => range.end - range.start);
    return decoding(`row group ${this.rowGroup.index}`, () => assemble(shape, entries, rows));
  }

  /** Comparable values of a top-level column. */
  async values({ leaf, toValue }: ScalarShape, ranges: RowRange[]): Promise<(Value | null)[]> {
    const { values } = await this.reader(leaf).read(ranges);
    return toValue === unchanged ? values : values.map((stored) => (stored === null ? null : toValue(stored)));
  }

  /** Lets go of the pages read so far, which would add up over thousands of columns. */
  release(): void {
    this.readers.clear();
  }

  private reader(leaf: Leaf): ChunkReader {
    let reader = this.readers.get(leaf);
    if (!reader) this.readers.set(leaf, (reader = new ChunkReader(this.file, this.chunk(leaf), this.task)));
    return reader;
  }
}
