// A stream adds a file with every commit. Between commits, it merges them.
import { hasCode, messageOf } from '../common/errors';
import { plural } from '../common/format';
import { Task } from '../common/task';
import { AutoCompactor } from '../optimize/auto-compact';
import type { StepRecord } from '../pipelines/history';
import type { Job } from '../pipelines/job';
import { readPending } from '../tables/commit/journal';
import { journalPath } from '../tables/commit/places';
import { isLocked } from '../tables/commit/lock';
import type { TableWriter } from '../tables/commit/writer';
import { today, type Project } from './project';

/** These stages list the stream's files when they start, and would not find one that was merged meanwhile. */
const READERS = ['batch_index', 'final_index'] as const;

export class StreamCompaction {
  private compactors: AutoCompactor[];
  private merged = 0;

  constructor(
    private readonly writers: TableWriter[],
    job: Job,
    private readonly project: Project,
    private readonly step: StepRecord,
  ) {
    const { enabled, ...options } = project.payments.stream.compact;
    // Stopping the stream cancels a compaction, whose progress is not the stream's.
    const environment = { task: new Task(job.task.signal), cacheFolder: job.scratch };
    const { memoryLimit } = project.config.engine;
    this.compactors = enabled
      ? writers.map((writer) => new AutoCompactor(writer, { ...options, memoryLimit }, environment))
      : [];
  }

  /** The stream matters more than its compaction, so a failure only ends the latter. */
  async afterCommit(): Promise<void> {
    try {
      for (const compactor of this.compactors)
        this.merged += await compactor.step(`processed_date=${today()}`, () => this.isUnread());
    } catch (error) {
      // The next commit would write over a record that recovery needs.
      for (const { folder } of this.writers) if (await readPending(folder)) throw error;
      this.compactors = [];
      if (!hasCode(error, 'cancelled'))
        this.step.notes.push(`Compaction was given up for this run. ${messageOf(error)}`);
    }
  }

  finish(): void {
    if (this.merged > 0) this.step.notes.push(`Compacted ${plural(this.merged, 'small file')}.`);
  }

  private async isUnread(): Promise<boolean> {
    for (const name of READERS) if (await isLocked(journalPath(this.project.output(name).folder))) return false;
    return true;
  }
}
