import fs from 'node:fs';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { DATASETS } from '../../payments/datasets';
import path from '../../storage/paths';
import {
  amountArgument,
  countArgument,
  dateArgument,
  jsonOption,
  runOptions,
  type RunFlags,
  type Setting,
} from '../options';
import type { Session } from '../session';
import { runAndPrint } from './pipelines';

const SIDES = ['transactions', 'statements'] as const;

interface Flags extends RunFlags {
  transactions?: string;
  statements?: string;
  out?: string;
  config?: string;
  asOf?: string;
  tolerance?: string;
  settlementDays?: number;
  map?: Setting[];
  decimalMark?: string;
  dateOrder?: string;
  encoding?: string;
  full?: boolean;
}

function mapArgument(text: string, earlier: Setting[] = []): Setting[] {
  const [, name, field = '', column] = /^(\w+)\.(\w+)=(.+)$/s.exec(text) ?? [];
  const side = SIDES.find((each) => each === name);
  if (!side) throw new InvalidArgumentError('Give transactions.FIELD=COLUMN or statements.FIELD=COLUMN.');
  const fields = DATASETS[side].fields.map((each) => each.name);
  if (!fields.includes(field)) throw new InvalidArgumentError(`The fields of ${side} are ${fields.join(', ')}.`);
  return [...earlier, [['payments', side, 'columns', field], column]];
}

function settingsOf(flags: Flags): Setting[] {
  const absolute = (location: string | undefined): string | undefined =>
    location === undefined ? undefined : path.resolve(location);
  return [
    ...(['asOf', 'tolerance', 'settlementDays'] as const).map((key): Setting => [['payments', key], flags[key]]),
    [['payments', 'out'], absolute(flags.out)],
    ...SIDES.flatMap((side): Setting[] => [
      [['payments', side, 'path'], absolute(flags[side])],
      ...(['decimalMark', 'dateOrder', 'encoding'] as const).map((key): Setting => [
        ['payments', side, key],
        flags[key],
      ]),
    ]),
    ...(flags.map ?? []),
  ];
}

export function addReconcile(program: Command, session: Session): void {
  const command = program
    .command('reconcile')
    .description('reconcile transactions with statements, and prove the balance')
    .argument(
      '[lake]',
      'a lake whose lakescope.yaml names the inputs; without it, give --transactions, --statements and --out',
    )
    .option('--transactions <path>', 'a Parquet, CSV or JSON Lines file, or a folder of them')
    .option('--statements <path>', 'likewise')
    .option('--out <folder>', 'gets batch_index, orphan_statements and dead_letters')
    .option('--as-of <date>', 'the day to reconcile as of (default: today, in UTC)', dateArgument)
    .option('--tolerance <amount>', 'how far a posting may be off (default: 0)', amountArgument)
    .option('--settlement-days <n>', 'how long a line may take to arrive (default: 3)', countArgument)
    .option('--map <side.field=column>', 'name the column of a field; may be repeated', mapArgument)
    .option('--config <file>', 'take mappings and settings from this file (default: ./lakescope.yaml, if there is one)')
    .addOption(
      new Option('--decimal-mark <mark>', 'of amounts written as text, where the data does not show it').choices([
        '.',
        ',',
      ]),
    )
    .addOption(
      new Option('--date-order <order>', 'of dates such as 01/02/2024, where the data does not show it').choices([
        'day-first',
        'month-first',
      ]),
    )
    .option('--encoding <name>', 'of text files that are not UTF-8 or UTF-16')
    .option('--full', 'work everything out again, even where the inputs look unchanged');
  for (const option of [...runOptions(), jsonOption()]) command.addOption(option);
  command.action((lake: string | undefined, flags: Flags) => {
    const common = { pipeline: 'reconcile' as const, settings: settingsOf(flags), full: flags.full };
    if (lake !== undefined) return runAndPrint(session, { ...common, path: lake, config: flags.config }, flags);
    if (!flags.transactions || !flags.statements || !flags.out)
      return command.error('error: give a lake, or all of --transactions, --statements and --out');
    return runAndPrint(
      session,
      { ...common, path: flags.out, config: flags.config ?? (fs.existsSync('lakescope.yaml') && 'lakescope.yaml') },
      flags,
    );
  });
}
