import { at } from '../../common/errors';
import type { ParquetFile } from '../../parquet/file';
import type { SortingColumn } from '../../parquet/footer';
import { FileWriter, type ChunkEditor, type WrittenFile } from '../../parquet/write/file-writer';
import type { FileDescription } from '../../parquet/write/footer';
import type { RowGroupFacts } from '../facts';
import { isFull } from '../sizing';
import type { Staging } from './context';

/** Row groups, written in their order to as many files as the target size asks for. */
export class FileSeries {
  private readonly written: WrittenFile[] = [];
  private current: FileWriter | undefined;
  /** Another codec changes sizes, and what was written so far tells by how much. */
  private readonly bytes = { read: 0, written: 0 };

  constructor(
    private readonly staging: Staging,
    private readonly describe: (rows: number) => FileDescription,
    private readonly targetBytes: number,
    private readonly options: { isChecked?: boolean } = {},
  ) {}

  async add(
    file: ParquetFile,
    facts: Pick<RowGroupFacts, 'index' | 'bytes' | 'footerBytes'>,
    editOf: ChunkEditor,
    sorting: SortingColumn[] = [],
  ): Promise<void> {
    await this.staging.task.checkpoint();
    const size = facts.bytes + facts.footerBytes;
    const expected = this.bytes.read > 0 ? (size * this.bytes.written) / this.bytes.read : size;
    const writer = this.writerFor(expected);
    const before = writer.bytes;
    await writer.add(file, at(file.footer.rowGroups, facts.index), editOf, sorting);
    this.bytes.read += size;
    this.bytes.written += writer.bytes - before;
  }

  /** The file that this many more bytes go to. */
  writerFor(bytes: number): FileWriter {
    const { current } = this;
    if (current && isFull({ bytes: current.bytes, footerBytes: current.trailingBytes }, bytes, this.targetBytes))
      this.cut();
    return (this.current ??= new FileWriter(this.staging.newPath(), this.options));
  }

  /** The number of the file that is being written, and its rows so far. */
  get end(): { file: number; rows: number } {
    return { file: this.written.length, rows: this.current?.rows ?? 0 };
  }

  /** Ends the file that is being written, if any. Returns how many files there are. */
  cut(): number {
    if (this.current) this.written.push(this.current.finish(this.describe(this.current.rows)));
    this.current = undefined;
    return this.written.length;
  }

  /** With no row groups, one file that holds only the schema. */
  finish(): WrittenFile[] {
    if (this.written.length === 0) this.current ??= new FileWriter(this.staging.newPath(), this.options);
    this.cut();
    return this.written;
  }
}
