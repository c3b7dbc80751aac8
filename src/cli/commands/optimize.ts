import { InvalidArgumentError, Option, type Command } from 'commander';
import type { OptimizeOptions, Params, Totals } from '../../api/types';
import { hasCode, messageOf } from '../../common/errors';
import { formatBytes, parseHours, parseSize, plural, showControls } from '../../common/format';
import { CODEC_NAMES, consentText, settingsOf, type CodecName } from '../../optimize/options';
import { planText, resultText, retentionText, vacuumText } from '../optimize-text';
import {
  countArgument,
  dateArgument,
  hoursArgument,
  jsonOption,
  listArgument,
  memoryLimitOption,
  sizeArgument,
} from '../options';
import type { Session } from '../session';

const TABLE = "a table's folder, one of its partitions, or a Parquet file";

interface Flags {
  json?: boolean;
  apply?: boolean;
  catalogTable?: string;
}

interface OptimizeFlags extends Flags, Omit<OptimizeOptions, 'partitions'> {
  partition?: string[];
  targetSize?: number;
  rowGroupSize?: Pick<OptimizeOptions, 'rowGroupRows' | 'rowGroupBytes'>;
  measure?: boolean;
}

function codecArgument(text: string): CodecName {
  const name = text
    .toLowerCase()
    .replace(/^uncompressed$/, 'none')
    .replace(/^lz4_raw$/, 'lz4');
  const codec = CODEC_NAMES.find((each) => each === name);
  if (codec) return codec;
  throw new InvalidArgumentError(`Choose from ${CODEC_NAMES.join(', ')}.`);
}

function rowGroupArgument(text: string): OptimizeFlags['rowGroupSize'] {
  if (/^\d+$/.test(text)) return { rowGroupRows: Number(text) };
  // `1M` could be meant as rows.
  if (/b$/i.test(text) && parseSize(text) !== undefined) return { rowGroupBytes: parseSize(text) };
  throw new InvalidArgumentError('Give a number of rows, or a size such as 64MB.');
}

function daysArgument(text: string): number {
  const hours = parseHours(text);
  if (hours !== undefined && hours % 24 === 0) return hours / 24;
  throw new InvalidArgumentError('Give whole days, such as 90d or 12w.');
}

function optionsOf(flags: OptimizeFlags, command: Command): OptimizeOptions {
  const { partition, targetSize, rowGroupSize, partitionBy, ...rest } = flags;
  const options = {
    ...rest,
    ...rowGroupSize,
    partitions: partition,
    targetFileBytes: targetSize,
    partitionBy: partitionBy?.join() === 'none' ? [] : partitionBy,
  };
  try {
    settingsOf(options);
  } catch (error) {
    if (hasCode(error, 'invalid-argument')) command.error(`error: ${messageOf(error)}`);
  }
  return options;
}

/** Whether it was a table for Spark's own procedures. */
async function maintained(session: Session, params: Params<'maintain'>, flags: Flags): Promise<boolean> {
  const result = await session.call(
    'maintain',
    { ...params, apply: flags.apply, catalogTable: flags.catalogTable },
    flags,
  );
  if (!result) return false;
  const totals = ({ files, bytes, rows }: Totals): string =>
    `${plural(files, 'file')}, ${formatBytes(bytes)}, ${plural(rows, 'row')}`;
  const { statement, before, after } = result;
  session.print(flags, result, () => [
    showControls(`Spark ${after ? 'ran' : 'would run'}: ${statement}`),
    after ? `Before: ${totals(before)}\nAfter:  ${totals(after)}` : `Now: ${totals(before)}. To run it, pass --apply.`,
  ]);
  return true;
}

const catalogOption = (): Option =>
  new Option('--catalog-table <name>', "on Spark: an Iceberg table's name in the cluster's catalog");

export function addOptimize(program: Command, session: Session): void {
  program
    .command('optimize')
    .alias('optimise')
    .description('compact, recompress, sort or repartition a table, without changing a value')
    .argument('<table>', TABLE)
    .option('--apply', 'carry the plan out; without this, nothing is written')
    .option(
      '--partition <name>',
      'only this partition, such as day=2024-01-31; may be repeated',
      (text, earlier?: string[]) => [...(earlier ?? []), text],
    )
    .option('--target-size <size>', 'fill files up to this (default: 128MB)', sizeArgument)
    .option('--files <n>', 'so many files for each partition, in place of a size', countArgument)
    .option('--codec <name>', `${CODEC_NAMES.join(', ')} (default: as it is)`, codecArgument)
    .option('--level <n>', 'of zstd, gzip or brotli', countArgument)
    .option('--row-group-size <size>', 'a number of rows, or a size such as 64MB', rowGroupArgument)
    .option('--sort-by <columns>', 'such as "region, at desc"', listArgument)
    .option('--z-order <columns>', 'so that a filter on any of them skips most row groups', listArgument)
    .option('--bloom <columns>', 'add bloom filters', listArgument)
    .option('--bloom-rate <rate>', 'their false-positive rate (default: 0.01)', Number)
    .option('--drop-columns <columns>', 'leave these out', listArgument)
    .option(
      '--partition-by <terms>',
      'columns; year, month, day or hour(column); bucket(column, N); range(column, BOUND, ...); or none',
      listArgument,
    )
    .option('--reencode', 'write statistics, dictionaries and pages anew')
    .option('--purge', 'of a Delta table: rewrite every file that has deleted rows')
    .option('--allow-type-changes', 'go ahead although a type changes, as the plan says')
    .option('--allow-many-folders', 'go ahead although it makes more than 10,000 folders')
    .option('--measure', 'time one scan before and after')
    .addOption(catalogOption())
    .addOption(memoryLimitOption())
    .addOption(jsonOption())
    .action(async (path: string, flags: OptimizeFlags, command: Command) => {
      const params = { ...optionsOf(flags, command), path };
      if (await maintained(session, { ...params, action: 'optimize' }, flags)) return;
      if (flags.apply) {
        const result = await session.call('optimize', params, flags);
        session.print(flags, result, () => resultText(result));
        return;
      }
      const plan = await session.call('planOptimize', params, flags);
      session.print(flags, plan, () => planText(plan, plan.needs.map(consentText)));
    });
}

export function addUndo(program: Command, session: Session): void {
  program
    .command('undo')
    .description('restore, byte for byte, the files that the last optimize or retain replaced')
    .argument('<table>', TABLE)
    .option('--commit <id>', 'undo this one instead; vacuum lists them')
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags & { commit?: string }) => {
      const result = await session.call('undo', { path, commit: flags.commit }, flags);
      const { undone, restored, notes } = result;
      const text = [
        `Undid: ${undone.description}.`,
        `Restored ${plural(restored.files, 'file')}, ${formatBytes(restored.bytes)}.`,
        ...notes,
      ];
      session.print(flags, result, () => [text.map(showControls).join('\n')]);
    });
}

export function addVacuum(program: Command, session: Session): void {
  program
    .command('vacuum')
    .description('list retired files, and delete those past their retention period')
    .argument('<table>', TABLE)
    .option('--apply', 'delete them; what they belong to can then no longer be undone')
    .option(
      '--retention <time>',
      'keep what was retired within this time (default: 7d, or what a Delta table says)',
      hoursArgument,
    )
    .option('--allow-short-retention', 'go ahead although that is shorter than a Delta table says')
    .addOption(catalogOption())
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags & { retention?: number; allowShortRetention?: boolean }) => {
      if (await maintained(session, { path, action: 'vacuum', retentionHours: flags.retention }, flags)) return;
      const result = await session.call(
        flags.apply ? 'vacuum' : 'planVacuum',
        { path, retentionHours: flags.retention, allowShortRetention: flags.allowShortRetention },
        flags,
      );
      session.print(flags, result, () => vacuumText(result));
    });
}

export function addRetain(program: Command, session: Session): void {
  program
    .command('retain')
    .description('retire or archive the partitions that are past an age')
    .argument('<table>', "a table's folder")
    .addOption(new Option('--older-than <days>', 'such as 90d').argParser(daysArgument).conflicts('before'))
    .option('--before <date>', 'the first day to keep', dateArgument)
    .option('--column <name>', 'the partition column that tells the age, where several could')
    .option('--archive <folder>', 'copy the partitions there first')
    .option('--apply', 'carry it out; without this, nothing is written')
    .addOption(jsonOption())
    .action(
      async (
        path: string,
        flags: Flags & { olderThan?: number; before?: string; column?: string; archive?: string },
        command: Command,
      ) => {
        const { olderThan: olderThanDays, before, column, archive } = flags;
        if (olderThanDays === undefined && before === undefined) command.error('error: give --older-than or --before');
        const result = await session.call(
          flags.apply ? 'retain' : 'planRetention',
          { path, olderThanDays, before, column, archive },
          flags,
        );
        session.print(flags, result, () => retentionText(result));
      },
    );
}
