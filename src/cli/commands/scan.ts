import type { Command } from 'commander';
import type { TableInfo } from '../../api/types';
import { formatBytes, formatCount } from '../../common/format';
import { jsonOption, noCacheOption, smallSizeOption } from '../options';
import { problemLines, type Session } from '../session';
import { numberColumn, textTable } from '../text-table';

function tablesText(tables: TableInfo[]): string {
  if (tables.length === 0) return 'No Parquet tables found.';
  const figure = (heading: string, text: (table: TableInfo) => string): ReturnType<typeof numberColumn<TableInfo>> =>
    numberColumn(heading, (table) => (table.readable ? text(table) : '?'));
  return textTable(tables, [
    { heading: 'table', text: (table) => table.path },
    { heading: 'format', text: (table) => table.format },
    figure('files', (table) => formatCount(table.files)),
    figure('small', (table) => formatCount(table.smallFiles)),
    figure('size', (table) => formatBytes(table.bytes)),
    figure('rows', (table) => (table.rowsExact ? '' : 'about ') + formatCount(table.rows)),
    figure('partitions', (table) => (table.partitions === 0 ? '' : formatCount(table.partitions))),
    { heading: 'partitioned by', text: (table) => table.partitionColumns.join(', ') },
  ]);
}

export function addScan(program: Command, session: Session): void {
  program
    .command('scan')
    .description('list the tables in a lake, and the files that cannot be read')
    .argument('<lake>', 'a folder')
    .addOption(noCacheOption())
    .addOption(smallSizeOption())
    .addOption(jsonOption())
    .action(async (path: string, options: { cache: boolean; smallSize?: number; json?: boolean }) => {
      const result = await session.call(
        'scan',
        { path, noCache: !options.cache, smallFileBytes: options.smallSize },
        options,
      );
      session.print(options, result, () => [tablesText(result.tables), problemLines(result.problems)]);
    });
}
