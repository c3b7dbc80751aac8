// Compaction by a job that keeps adding small files to its table, between two of its commits.
import { groupBy, sumBy } from '../common/collections';
import { formatCount, plural } from '../common/format';
import { statIfExists } from '../storage/files';
import path from '../storage/paths';
import { commitRewrite } from '../tables/commit/rewrite';
import type { TableWriter } from '../tables/commit/writer';
import { partitionOfPath } from '../tables/walk';
import { stageExchanges } from './exchange';
import { FactReader } from './facts';
import { settingsOf, type Settings } from './options';
import { planInPlace } from './plan/planner';
import { requestOf } from './plan/request';
import { readRewrites } from './rewrites';
import { isSmall } from './sizing';
import { deleteRetired, isPast } from './vacuum';
import { withScratch, type Environment } from './workspace';

/** Files are merged with others of about their size, so a row is rewritten only a few times however long the job runs. */
const SIZE_CLASS_FACTOR = 16;
const VACUUM_EVERY_MS = 60_000;

interface AutoCompaction {
  /** So many files of one size class are merged. */
  files: number;
  /** How long their originals are kept. */
  keepHours: number;
  memoryLimit: number;
}

interface Sized {
  path: string;
  bytes: number;
}

/** Of one partition's small files, those that are due. One that gets no more files is done with for good. */
export function dueFiles(small: Sized[], isClosed: boolean, count: number, { targetFileBytes }: Settings): Sized[] {
  const classOf = (file: Sized): number => Math.floor(Math.log(file.bytes) / Math.log(SIZE_CLASS_FACTOR));
  const full = [...groupBy(small, classOf)].filter(
    ([, files]) => files.length >= count || sumBy(files, (file) => file.bytes) >= targetFileBytes,
  );
  const largest = isClosed ? Infinity : Math.max(...full.map(([size]) => size));
  // The job waits meanwhile, so a backlog is worked off in steps.
  let bytes = 0;
  const due = small
    .filter((file) => classOf(file) <= largest && (bytes += file.bytes) <= 2 * targetFileBytes)
    .slice(0, 1000);
  return due.length > 1 ? due : [];
}

export class AutoCompactor {
  private readonly sizes = new Map<string, number>();
  private readonly settings: Settings;
  /** Files that turned out not to fit together. */
  private readonly passedOver = new Set<string>();
  private vacuumedAt = 0;

  constructor(
    private readonly writer: TableWriter,
    private readonly options: AutoCompaction,
    private readonly environment: Environment,
  ) {
    this.settings = settingsOf({ memoryLimit: options.memoryLimit });
  }

  /** `open` is the partition that still gets files. `mayCommit` is asked before the work and again after it. Returns how many files were merged. */
  async step(open: string, mayCommit: () => Promise<boolean>): Promise<number> {
    const { writer, settings } = this;
    await this.vacuum();
    const due = await this.due(open);
    // Another writer has deleted rows, which merging the files as they are would bring back.
    if (due.length > 0 && [...(writer.log?.state?.files.values() ?? [])].some((file) => file.deletionVector)) return 0;
    if (due.length === 0 || !(await mayCommit())) return 0;
    const files = await new FactReader().read(
      due.map((file) => ({ path: file.path, partition: partitionOfPath(writer.folder, file.path) })),
      { root: writer.folder, head: writer.head, hasLog: writer.log !== undefined },
      [],
      this.environment.task,
    );
    try {
      return await withScratch(this.environment, settings, async (scratch) => {
        const { groups } = await planInPlace(files, requestOf(settings, files, [], []), scratch);
        if (groups.length === 0) for (const file of due) this.passedOver.add(file.path);
        const staged = groups.length > 0 && (await stageExchanges(writer, groups, scratch));
        if (!staged || !(await mayCommit())) return 0;
        const merged = sumBy(groups, (group) => group.files.length);
        await commitRewrite(writer, {
          id: staged.id,
          exchanges: staged.exchanges,
          operation: 'compact',
          description: `${plural(merged, 'file')} into ${formatCount(staged.files.length)}: small files`,
        });
        for (const file of due) this.sizes.delete(file.path);
        return merged;
      });
    } finally {
      await writer.discardStaged();
    }
  }

  private async due(open: string): Promise<Sized[]> {
    for (const [partition, names] of groupBy(this.writer.files, (name) => path.posix.dirname(name))) {
      const small: Sized[] = [];
      for (const file of names.length > 1 ? names.map((name) => path.join(this.writer.folder, name)) : []) {
        const bytes = this.sizes.get(file) ?? (await statIfExists(file))?.size ?? Infinity;
        this.sizes.set(file, bytes);
        if (isSmall(bytes, this.settings) && !this.passedOver.has(file)) small.push({ path: file, bytes });
      }
      const due = dueFiles(small, partition !== open, this.options.files, this.settings);
      if (due.length > 0) return due;
    }
    return [];
  }

  /** Only what it retired itself. */
  private async vacuum(): Promise<void> {
    if (Date.now() - this.vacuumedAt < VACUUM_EVERY_MS) return;
    this.vacuumedAt = Date.now();
    const { records } = await readRewrites(this.writer.folder);
    await deleteRetired(
      this.writer,
      records.filter((record) => record.operation === 'compact' && isPast(record, this.options.keepHours)),
    );
  }
}
