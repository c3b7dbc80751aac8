import { createHash } from 'node:crypto';
import { sumBy } from '../common/collections';
import type { Task } from '../common/task';
import type { Engine, SqlSession } from '../engines/engine';
import type { StepHook } from '../tables/commit/apply';
import type { Run, StepRecord } from './history';

/** What every stage is given. */
export interface Job {
  task: Task;
  /** The embedded one. */
  engine: Engine;
  /** Where it was chosen, it does the stages that read and write tables. */
  spark?: Engine;
  run: Run;
  /** For temporary files, outside the lake. It is removed afterwards. */
  scratch: string;
  /** Move others' files out of an output folder, instead of refusing to write there. */
  overwrite: boolean;
  onCommitStep?: StepHook;
}

/** What it takes to make a query of files. */
export type Reader = Pick<Job, 'task' | 'scratch'> & { session: SqlSession };

export const engineOf = ({ spark, engine }: Job): Engine => spark ?? engine;

export function tallyRead(step: StepRecord, files: { bytes: number }[]): void {
  step.filesRead += files.length;
  step.bytesRead += sumBy(files, (file) => file.bytes);
}

export function tallyWritten(step: StepRecord, files: { bytes: number }[]): void {
  step.filesWritten += files.length;
  step.bytesWritten += sumBy(files, (file) => file.bytes);
}

/** For telling whether inputs or settings are those of the last run. */
export function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);
}
