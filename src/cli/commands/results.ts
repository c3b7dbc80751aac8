import type { Command } from 'commander';
import { plural } from '../../common/format';
import { countArgument, jsonOption } from '../options';
import { reconciliationText, stepsText } from '../run-text';
import { problemLines, type Session } from '../session';
import { textTable } from '../text-table';
import { cellTable } from './rows';

const DEFAULT_RUNS = 10;

interface Flags {
  json?: boolean;
}

export function addHistory(program: Command, session: Session): void {
  program
    .command('history')
    .description("print a lake's runs, newest first")
    .argument('<lake>', 'a lake, or the folder that reconcile --out wrote')
    .option('--limit <n>', 'how many runs', countArgument, DEFAULT_RUNS)
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags & { limit: number }) => {
      const history = await session.call('history', { path, limit: flags.limit }, flags);
      const runs = history.runs.map((run) => `${run.startedAt}  ${run.pipeline}  ${run.status}\n${stepsText(run)}`);
      session.print(flags, history, () => [
        ...runs,
        `${history.runs.length} of ${plural(history.total, 'run')}`,
        problemLines(history.problems),
      ]);
    });
}

export function addRecover(program: Command, session: Session): void {
  program
    .command('recover')
    .description('finish or roll back what an interrupted job left')
    .argument('<table>', "a table's folder, or a folder of tables")
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags) => {
      const result = await session.call('recover', { path }, flags);
      const changed = result.tables.filter(({ action }) => action !== 'none');
      const table = textTable(changed, [
        { heading: 'table', text: (each) => each.table },
        { heading: 'commit', text: (each) => each.action },
      ]);
      session.print(flags, result, () => [changed.length > 0 ? table : 'Nothing needed recovery.']);
    });
}

export function addResults(program: Command, session: Session): void {
  program
    .command('results')
    .description('print the last reconciliation, or export its exceptions')
    .argument('<lake>', 'a lake, or the folder that reconcile --out wrote')
    .option('--export <file>', 'write the exceptions as CSV that is safe to open in a spreadsheet')
    .option('--unmasked', 'export user ids as they are')
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags & { export?: string; unmasked?: boolean }) => {
      if (flags.export !== undefined) {
        const exported = await session.call(
          'exportResults',
          { path, file: flags.export, filter: { exceptions: true }, unmasked: flags.unmasked },
          flags,
        );
        session.print(flags, exported, () => [`Wrote ${plural(exported.rows, 'exception')} to ${exported.file}.`]);
        return;
      }
      const summary = await session.call('results', { path }, flags);
      const outcomes = Object.fromEntries(summary.outcomes.map(({ outcome, transactions }) => [outcome, transactions]));
      session.print(flags, summary, () => reconciliationText({ ...summary, outcomes }));
    });
}

export function addSql(program: Command, session: Session): void {
  program
    .command('sql')
    .description("run a query over a lake's tables; the business rules are functions")
    .argument('<lake>', 'a folder')
    .argument('<query>', "one query, in DuckDB's SQL")
    .option('--export <file>', 'write the result as .csv, .jsonl, .parquet or .feather')
    .option('--overwrite', 'let the export replace a file')
    .addOption(jsonOption())
    .action(async (path: string, query: string, flags: Flags & { export?: string; overwrite?: boolean }) => {
      const { export: file, overwrite } = flags;
      const result = await (file === undefined
        ? session.call('sql', { path, query }, flags)
        : session.call('exportQuery', { path, query, file, overwrite }, flags));
      session.print(flags, result, () =>
        'file' in result
          ? [`Wrote ${plural(result.rows, 'row')} to ${result.file}.`]
          : [cellTable(result), plural(result.rows.length, 'row')],
      );
      for (const warning of result.warnings) session.warn(warning);
    });
}
