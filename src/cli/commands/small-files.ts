import { Option, type Command } from 'commander';
import type { PartitionReport, SmallFileReport } from '../../api/types';
import { formatBytes, formatCount, showControls } from '../../common/format';
import { jsonOption, noCacheOption, sizeArgument, smallSizeOption } from '../options';
import { problemLines, type Session } from '../session';
import { numberColumn, textTable } from '../text-table';

const PRINTED_PARTITIONS = 20;

interface Options {
  cache: boolean;
  smallSize?: number;
  targetSize?: number;
  json?: boolean;
  markdown?: boolean;
}

function reportText({ findings, percentiles, partitions, problems }: SmallFileReport): string[] {
  const worst = textTable<PartitionReport>(partitions.slice(0, PRINTED_PARTITIONS), [
    { heading: 'table', text: (partition) => partition.table },
    { heading: 'partition', text: (partition) => partition.label },
    numberColumn('files', (partition) => formatCount(partition.files)),
    numberColumn('small', (partition) => formatCount(partition.smallFiles)),
    numberColumn('after (estimate)', (partition) => formatCount(partition.filesAfter)),
    numberColumn('median', (partition) => formatBytes(partition.medianBytes)),
    numberColumn('size', (partition) => formatBytes(partition.bytes)),
  ]);
  const sizes = Object.entries(percentiles ?? {}).map(([name, bytes]) => `${name} ${formatBytes(bytes)}`);
  const more =
    partitions.length > PRINTED_PARTITIONS
      ? `The worst ${PRINTED_PARTITIONS} of ${formatCount(partitions.length)}; --markdown and --json list all.`
      : '';
  return [
    findings.map(showControls).join('\n'),
    ...(percentiles ? [`File sizes: ${sizes.join(', ')}`, worst, more] : []),
    problemLines(problems),
  ];
}

export function addSmallFiles(program: Command, session: Session): void {
  program
    .command('small-files')
    .description('report small files, tiny row groups and skew')
    .argument('<path>', "a lake, or a table's or partition's folder")
    .addOption(smallSizeOption())
    .option(
      '--target-size <size>',
      'the size that compaction would aim for (default: 128MB, or the small size if that is more)',
      sizeArgument,
    )
    .addOption(noCacheOption())
    .addOption(new Option('--markdown', 'print the whole report as Markdown').conflicts('json'))
    .addOption(jsonOption())
    .action(async (path: string, options: Options, command: Command) => {
      if ((options.smallSize ?? 0) > (options.targetSize ?? Infinity))
        command.error('error: --small-size must not be above --target-size');
      const params = {
        path,
        noCache: !options.cache,
        smallFileBytes: options.smallSize,
        targetFileBytes: options.targetSize,
      };
      if (options.markdown) {
        const markdown = await session.call('exportSmallFiles', { ...params, format: 'markdown' }, options);
        session.print(options, markdown, () => [markdown.trimEnd()]);
        return;
      }
      const report = await session.call('smallFiles', params, options);
      session.print(options, report, () => reportText(report));
    });
}
