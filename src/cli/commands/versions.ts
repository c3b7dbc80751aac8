import type { Command } from 'commander';
import type { Amount, ConvertResult } from '../../api/types';
import { formatBytes, formatCount, plural, showControls } from '../../common/format';
import { countArgument, jsonOption } from '../options';
import type { Session } from '../session';
import { numberColumn, textTable } from '../text-table';

interface Flags {
  json?: boolean;
}

function amountText({ files, rows }: Amount): string {
  return files === 0 ? '' : `${plural(files, 'file')}${rows === null ? '' : `, ${plural(rows, 'row')}`}`;
}

export function addVersions(program: Command, session: Session): void {
  program
    .command('versions')
    .description('list the versions of a Delta or Iceberg table; TABLE@v12 or TABLE@2024-01-31T13:00 reads one')
    .argument('<table>', "the table's folder")
    .argument('[version]', 'list the files that this one changed')
    .option('--limit <n>', 'so many of the latest (default: 50)', countArgument)
    .option('--offset <n>', 'skip so many', countArgument)
    .addOption(jsonOption())
    .action(async (path: string, version: string | undefined, flags: Flags & { limit?: number; offset?: number }) => {
      if (version !== undefined) {
        const changed = await session.call(
          'versionFiles',
          { path, version: version.replace(/^v/, ''), limit: flags.limit },
          flags,
        );
        session.print(flags, changed, () => [
          changed.total === 0
            ? 'It changed no file.'
            : textTable(changed.files, [
                { heading: 'change', text: (file) => file.change },
                numberColumn('rows', ({ rows }) => (rows === null ? '' : formatCount(rows))),
                numberColumn('size', ({ bytes }) => (bytes === null ? '' : formatBytes(bytes))),
                { heading: 'file', text: (file) => file.path },
              ]),
        ]);
        return;
      }
      const result = await session.call('versions', { path, limit: flags.limit, offset: flags.offset }, flags);
      session.print(flags, result, () => [
        textTable(result.versions, [
          numberColumn('version', (each) => each.version),
          { heading: 'time (UTC)', text: (each) => each.committedAt?.slice(0, 19).replace('T', ' ') ?? '' },
          { heading: 'operation', text: (each) => each.operation },
          { heading: 'added', text: (each) => amountText(each.added) },
          { heading: 'removed', text: (each) => amountText(each.removed) },
          { heading: 'details', text: (each) => [...each.refs, ...each.details].join('; ') },
        ]),
        result.versions.length < result.total
          ? `${formatCount(result.versions.length)} of ${plural(result.total, 'version')}.`
          : '',
      ]);
    });
}

function conversionText({ table, applied, files, rows, columns, notes }: ConvertResult): string[] {
  const content = `${plural(files, 'file')} and ${plural(rows, 'row')}`;
  return [
    textTable(columns, [
      { heading: 'column', text: ({ name }) => name },
      { heading: 'type', text: ({ type, isPartition }) => (isPartition ? `${type}, partition` : type) },
    ]),
    notes.map(showControls).join('\n'),
    showControls(
      applied
        ? `${table} is now a Delta table of ${content}.`
        : `This would write a Delta log for ${content}, and touch none of them. To do it, pass --apply.`,
    ),
  ];
}

export function addConvert(program: Command, session: Session): void {
  program
    .command('convert')
    .description('make a Parquet folder a Delta table, in place')
    .argument('<table>', "the table's folder")
    .option('--apply', 'write the log; without this, nothing is written')
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags & { apply?: boolean }) => {
      const result = await session.call(flags.apply ? 'convert' : 'planConvert', { path }, flags);
      session.print(flags, result, () => conversionText(result));
    });
}

export function addCheckpoint(program: Command, session: Session): void {
  program
    .command('checkpoint')
    .description("write a checkpoint of a Delta table's log, so that readers need not replay it")
    .argument('<table>', "the table's folder")
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags) => {
      const result = await session.call('checkpoint', { path }, flags);
      const { version, commits, bytes } = result;
      session.print(flags, result, () => [
        commits === 0
          ? `Version ${version} has a checkpoint already.`
          : `Wrote a checkpoint of version ${version}, ${formatBytes(bytes)}. Readers replay ${plural(commits, 'commit')} fewer.`,
      ]);
    });
}
