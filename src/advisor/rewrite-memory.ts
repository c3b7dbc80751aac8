// Whether a job keeps rewriting the same data shows only over time, so each look at a lake is remembered in the cache folder.
import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import * as z from 'zod/mini';
import { groupBy, sumBy } from '../common/collections';
import { writeAtomically } from '../storage/durable';
import path from '../storage/paths';
import type { Table } from '../tables/table';

/** The same rows in another order compress a little differently. */
const SIZE_TOLERANCE = 0.001;

const seen = z.object({ files: z.string(), rows: z.number(), bytes: z.number(), rewrites: z.number() });
const stored = z.object({ formatVersion: z.literal(1), partitions: z.record(z.string(), seen) });

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 24);

export const modifiedMsOf = (file: Table['files'][number]): number => Number(file.summary.version.split(':')[1]);

export class RewriteMemory {
  private readonly now: Record<string, z.infer<typeof seen>> = {};

  private constructor(
    private readonly file: string,
    private readonly before: Record<string, z.infer<typeof seen> | undefined>,
  ) {}

  /** A memory that cannot be read is an empty one. */
  static async open(cacheFolder: string, root: string): Promise<RewriteMemory> {
    const file = path.join(cacheFolder, `advice-${digest(root)}`);
    const known = await fs
      .readFile(file, 'utf8')
      .then((text) => stored.parse(JSON.parse(text)).partitions)
      .catch(() => ({}));
    return new RewriteMemory(file, known);
  }

  /** For each partition, how many times in a row it has had new files with as many rows and bytes as before. */
  note(table: Table): Map<string, number> {
    const counts = new Map<string, number>();
    for (const [partition, own] of groupBy(table.files, (file) => file.partition)) {
      const key = digest(`${table.path}\n${partition}`);
      const files = digest(own.map((file) => `${file.path} ${modifiedMsOf(file)}`).join());
      const [rows, bytes] = [sumBy(own, (file) => file.summary.rows), sumBy(own, (file) => file.summary.bytes)];
      const last = this.before[key];
      const isSame = last?.rows === rows && Math.abs(last.bytes - bytes) <= SIZE_TOLERANCE * bytes;
      const rewrites = isSame ? last.rewrites + Number(last.files !== files) : 0;
      this.now[key] = { files, rows, bytes, rewrites };
      counts.set(partition, rewrites);
    }
    return counts;
  }

  async save(): Promise<void> {
    const text = JSON.stringify({ formatVersion: 1, partitions: this.now });
    if (text !== JSON.stringify({ formatVersion: 1, partitions: this.before }))
      await writeAtomically(this.file, text).catch(() => undefined);
  }
}
