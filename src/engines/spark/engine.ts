import fs from 'node:fs/promises';
import path from 'node:path';
import { hasCode, LakescopeError, messageOf } from '../../common/errors';
import type { Task } from '../../common/task';
import { visibleFiles } from '../../tables/loose-files';
import type { DuckDbEngine } from '../duckdb-engine';
import type { Engine } from '../engine';
import { parseAddress, type SparkAddress, type SparkChoice } from './address';
import { SparkClient } from './client';
import { cannotSee } from './errors';
import { Link } from './link';
import { fileUrl, literally } from './parquet-scan';
import { WRITE_MODES } from './protocol';
import { SparkSession } from './session';
import { SharedFolder } from './shared-folder';

/** Whatever the cluster's defaults are, no value is rounded, shifted or quietly made null. */
const SETTINGS = {
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.ansi.enabled': 'true',
  'spark.sql.caseSensitive': 'false',
  'spark.sql.variable.substitute': 'false',
  'spark.sql.parser.escapedStringLiterals': 'false',
  'spark.sql.timestampType': 'TIMESTAMP_LTZ',
  'spark.sql.decimalOperations.allowPrecisionLoss': 'false',
  'spark.sql.legacy.timeParserPolicy': 'CORRECTED',
  'spark.sql.legacy.parquet.nanosAsLong': 'true',
  'spark.sql.files.ignoreMissingFiles': 'false',
  'spark.sql.files.ignoreCorruptFiles': 'false',
  'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
  'spark.sql.parquet.writeLegacyFormat': 'false',
  'spark.sql.parquet.datetimeRebaseModeInRead': 'CORRECTED',
  'spark.sql.parquet.int96RebaseModeInRead': 'CORRECTED',
  'spark.sql.parquet.datetimeRebaseModeInWrite': 'CORRECTED',
};

export class SparkEngine implements Engine {
  private readonly address: SparkAddress;
  private readonly shared: SharedFolder;
  private probed: Promise<void> | undefined;

  /** `local` parses SQL, and reads the files that are not Parquet. `sharedParent` must be the same folder here and on the cluster. */
  constructor(
    choice: SparkChoice,
    private readonly local: DuckDbEngine,
    sharedParent: string,
  ) {
    this.address = parseAddress(choice);
    this.shared = new SharedFolder(sharedParent);
  }

  withSession<T>(task: Task, use: (session: SparkSession) => Promise<T>): Promise<T> {
    return this.local.withSession(task, async (local) => {
      const client = new SparkClient(this.address);
      try {
        const link = new Link(client, task);
        await link.configure(SETTINGS);
        return await use(new SparkSession(link, local, this.shared, (own) => this.probe(own)));
      } finally {
        await client.close();
      }
    });
  }

  /** For a job that is to write on this machine's file system, before it starts. */
  requireShared(task: Task): Promise<void> {
    return this.withSession(task, ({ link }) => this.probe(link));
  }

  close(): Promise<void> {
    this.shared.remove();
    return Promise.resolve();
  }

  /** An executor copies a file of ours, and we must find the copy and be allowed to move it. */
  private probe(link: Link): Promise<void> {
    return (this.probed ??= (async () => {
      const [from, to] = [this.shared.newPath(), this.shared.newPath()];
      await fs.writeFile(from, 'probe\n');
      const input = {
        read: { source: { format: 'text', paths: [literally(fileUrl(from))] } },
      };
      try {
        await link.write({ input, format: 'text', path: fileUrl(to), mode: WRITE_MODES.create });
        const [copy = ''] = await visibleFiles(to);
        await fs.rename(path.join(to, copy), from);
      } catch (error) {
        if (hasCode(error, 'network', 'credentials', 'cancelled')) throw error;
        const lake = path.dirname(path.dirname(this.shared.parent));
        if (!/denied|Mkdirs failed|EACCES/i.test(messageOf(error))) throw cannotSee(lake);
        throw new LakescopeError(
          'unwritable',
          `Spark and this process must both be allowed to write in ${this.shared.parent}, and to move each other's files. ${messageOf(error)}`,
        );
      }
    })());
  }
}
