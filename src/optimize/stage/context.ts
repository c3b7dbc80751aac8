import type { Task } from '../../common/task';
import type { DuckDbEngine } from '../../engines/duckdb-engine';
import type { SparkEngine } from '../../engines/spark/engine';
import type { WrittenFile } from '../../parquet/write/file-writer';
import type { Settings } from '../options';

/** What writing a group's new files takes. */
export interface Staging {
  settings: Settings;
  /** One that keeps the order of rows. */
  engine: DuckDbEngine;
  /** Where it was chosen, it re-encodes. */
  spark?: SparkEngine;
  task: Task;
  /** A path for a new file, which no reader takes for data. */
  newPath(): string;
  /** Called with files that are written and not yet verified. Tests damage them. */
  onWritten?: (files: string[]) => void;
}

export interface NewFile extends Omit<WrittenFile, 'checksum'> {
  /** Where it will go, relative to the table. */
  folder: string;
}
