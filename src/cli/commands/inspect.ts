import type { Command } from 'commander';
import type { ChunkInfo, ColumnInfo, Inspection, RowGroupInfo } from '../../api/types';
import { clip, formatBytes, formatCount, formatPercent, plural, showControls } from '../../common/format';
import { jsonOption } from '../options';
import type { Session } from '../session';
import { numberColumn, textTable } from '../text-table';

const MAX_BOUND_LENGTH = 40;

function summary(file: Inspection): string {
  const ratio =
    file.compressedBytes > 0 ? `, compressed ${(file.uncompressedBytes / file.compressedBytes).toFixed(2)} to 1` : '';
  return [
    file.path,
    `${plural(file.rowsInRowGroups, 'row')}, ${plural(file.columns.length, 'column')}, ${plural(file.rowGroupCount, 'row group')}`,
    `${formatBytes(file.bytes)} with a footer of ${formatBytes(file.footerBytes)}${ratio}`,
    `Written by ${file.createdBy ?? 'a program that left no name'}`,
    ...(file.footerKeys.length > 0 ? [`Footer keys: ${file.footerKeys.map(({ key }) => key).join(', ')}`] : []),
    ...file.notes.map((note) => `Note: ${note}`),
  ]
    .map(showControls)
    .join('\n');
}

function columnTable(file: Inspection): string {
  return textTable<ColumnInfo>(file.columns, [
    { heading: 'column', text: (column) => column.path.join('.') },
    { heading: 'physical', text: (column) => column.physicalType },
    { heading: 'logical', text: (column) => column.logicalType ?? '' },
    { heading: 'repetition', text: (column) => column.repetition },
    numberColumn('size', (column) => formatBytes(column.compressedBytes)),
    numberColumn('share', (column) => formatPercent(column.compressedBytes, file.compressedBytes)),
  ]);
}

function rowGroupTable(group: RowGroupInfo): string {
  const bound = (value: ChunkInfo['min']): string => clip(String(value ?? ''), MAX_BOUND_LENGTH);
  const table = textTable<ChunkInfo>(group.columns, [
    { heading: 'column', text: (chunk) => chunk.path.join('.') },
    { heading: 'codec', text: (chunk) => chunk.codec },
    { heading: 'encodings', text: (chunk) => chunk.encodings.join(',') },
    numberColumn('size', (chunk) => formatBytes(chunk.compressedBytes)),
    numberColumn('uncompressed', (chunk) => formatBytes(chunk.uncompressedBytes)),
    numberColumn('nulls', (chunk) => (chunk.nullCount === null ? '' : formatCount(chunk.nullCount))),
    { heading: 'min', text: (chunk) => bound(chunk.min) },
    { heading: 'max', text: (chunk) => bound(chunk.max) },
    { heading: 'note', text: (chunk) => (chunk.encrypted ? 'Encrypted.' : (chunk.boundsWarning ?? '')) },
  ]);
  return `Row group ${group.index}: ${plural(group.rows, 'row')}, ${formatBytes(group.compressedBytes)}\n${table}`;
}

export function addInspect(program: Command, session: Session): void {
  program
    .command('inspect')
    .description("show a file's schema, row groups, encodings and statistics")
    .argument('<file>', 'a Parquet file')
    .addOption(jsonOption())
    .action(async (path: string, options: { json?: boolean }) => {
      const file = await session.call('inspect', { path }, options);
      session.print(options, file, () => [summary(file), columnTable(file), ...file.rowGroups.map(rowGroupTable)]);
    });
}
