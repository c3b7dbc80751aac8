import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ImportPreview, Params, TypedColumn } from '../../api/types';
import { formatBytes, formatCount, plural, showControls, splitList } from '../../common/format';
import { isEncoding } from '../../pipelines/files/text';
import { countArgument, jsonOption, listArgument, runOptions, sizeArgument } from '../options';
import type { Session } from '../session';
import { textTable } from '../text-table';
import { cellTable } from './rows';

const PRINTED_ROWS = 10;

type Flags = Omit<Params<'importFiles'>, 'path' | 'destination' | 'types' | 'format'> & {
  format?: 'csv' | 'json' | 'parquet' | 'delta';
  json?: boolean;
  preview?: boolean;
  type?: Record<string, string>;
};

function delimiterArgument(text: string): string {
  const sign =
    new Map([
      ['tab', '\t'],
      ['\\t', '\t'],
      ['comma', ','],
      ['semicolon', ';'],
      ['pipe', '|'],
      ['space', ' '],
    ]).get(text) ?? text;
  if (sign.length === 1 && sign !== '"') return sign;
  throw new InvalidArgumentError('Give one character, or tab.');
}

function typeArgument(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const pairs = splitList(text).map((pair) => /^(.+)=([^=]+)$/s.exec(pair)?.slice(1) as [string, string] | undefined);
  if (pairs.length > 0 && pairs.every((pair) => pair !== undefined))
    return { ...earlier, ...Object.fromEntries(pairs) };
  throw new InvalidArgumentError('Give COLUMN=TYPE, such as zip=text.');
}

function shareArgument(text: string): number {
  const share = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  if (text !== '' && share >= 0 && share <= 1) return share;
  throw new InvalidArgumentError('Give a share such as 0.01 or 1%.');
}

function encodingArgument(text: string): string {
  if (isEncoding(text)) return text;
  throw new InvalidArgumentError('Give an encoding such as windows-1250 or shift_jis.');
}

const columnsText = (columns: TypedColumn[]): string =>
  textTable(columns, [
    { heading: 'column', text: ({ name }) => name },
    { heading: 'type', text: ({ type }) => type },
  ]);

const remarksText = ({ notes, firstRejected }: Pick<ImportPreview, 'notes' | 'firstRejected'>): string =>
  [...notes, ...firstRejected.slice(0, 5).map(({ file, line, reason }) => `Rejected ${file}, line ${line}: ${reason}.`)]
    .map(showControls)
    .join('\n');

function previewText(preview: ImportPreview): string[] {
  const { dialect, columns, firstRows, rows, rejected, isWhole, questions } = preview;
  return [
    showControls(
      Object.entries(dialect)
        .flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${JSON.stringify(value)}`))
        .join(', '),
    ),
    columnsText(columns),
    cellTable({ columns, rows: firstRows.slice(0, PRINTED_ROWS) }),
    remarksText({ ...preview, notes: [...questions.map(({ message }) => message), ...preview.notes] }),
    `${isWhole ? 'It has' : 'Its start has'} ${plural(rows, 'row')}, and ${formatCount(rejected)} that would be rejected. Nothing was written.`,
  ];
}

export function addImport(program: Command, session: Session): void {
  const command = program
    .command('import')
    .description('turn CSV, TSV, JSON, xlsx, Avro or Feather files into a Parquet or Delta table')
    .argument('<source>', 'a file, or a folder of them')
    .argument('[destination]', "the table's folder")
    .option('--preview', 'show how the source is read, and write nothing')
    .option('--append', 'add to an earlier import')
    .option('--partition-by <terms>', 'columns, or year, month or day(column)', listArgument)
    .addOption(
      new Option('--codec <name>', '(default: snappy)').choices([
        'snappy',
        'zstd',
        'gzip',
        'lz4',
        'brotli',
        'uncompressed',
      ]),
    )
    .option('--file-size <size>', 'the most that a file should hold (default: 128MB)', sizeArgument)
    .option(
      '--type <column=type>',
      'text, integer, decimal, decimal(18,2), double, boolean, date, timestamp or timestamptz',
      typeArgument,
    )
    .addOption(new Option('--date-order <order>', 'for dates such as 01/02/2026').choices(['day-first', 'month-first']))
    .addOption(new Option('--decimal-mark <mark>', 'for numbers such as 1,234').choices(['.', ',']))
    .option('--encoding <name>', 'of text that is neither Unicode nor Western', encodingArgument)
    .option('--delimiter <character>', 'in place of the detected one', delimiterArgument)
    .option('--header-line <n>', 'in place of the detected one; 0 for none', countArgument)
    .option('--sheet <name>', 'of a workbook')
    .addOption(
      new Option('--format <name>', 'of a text file whose name does not say; or of the table').choices([
        'csv',
        'json',
        'parquet',
        'delta',
      ]),
    )
    .addOption(
      new Option('--table-format <name>', "of the table, where --format is the file's").choices(['parquet', 'delta']),
    )
    .option('--trim', 'take the spaces off every unquoted field')
    .option('--keep-names', 'take headings as they are, and not as snake_case')
    .option('--keep-totals', 'take a last row that starts with "Total" as data')
    .option('--dead-letters <folder>', 'for the rejected rows (default: DESTINATION_dead_letters)')
    .option('--max-reject-share <share>', 'fail if more of the rows are rejected, such as 0 or 1%', shareArgument);
  for (const option of [...runOptions(), jsonOption()]) command.addOption(option);
  command.action(async (path: string, destination: string | undefined, flags: Flags) => {
    const { format } = flags;
    const formats =
      format === 'delta' || format === 'parquet' ? { format: undefined, tableFormat: format } : { format };
    const params = { ...flags, ...formats, path, types: flags.type };
    if (flags.preview) {
      const preview = await session.call('previewImport', params, flags);
      session.print(flags, preview, () => previewText(preview));
      return;
    }
    if (destination === undefined) return command.error("error: missing required argument 'destination'");
    const result = await session.call('importFiles', { ...params, destination }, flags);
    const { rows, rejected, files, bytes, deadLetters } = result;
    session.print(flags, result, () => [
      columnsText(result.columns),
      remarksText(result),
      showControls(
        `Imported ${plural(rows, 'row')} into ${destination}: ${plural(files, 'file')}, ${formatBytes(bytes)}.${deadLetters ? ` ${plural(rejected, 'rejected row is', 'rejected rows are')} in ${deadLetters}.` : ''}`,
      ),
    ]);
  });
}
