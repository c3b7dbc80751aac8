import { Option, type Command } from 'commander';
import type { Params } from '../../api/types';
import { STAGES, type StageName } from '../../payments/stages';
import { countArgument, dateArgument, jsonOption, runOptions, type RunFlags, type Setting } from '../options';
import { reconciliationText, stepsText } from '../run-text';
import type { Session } from '../session';

type RunParams = Params<'run'>;

/** Prints a run. The JSON of a single stage has that stage's figures at the top. */
export async function runAndPrint(session: Session, params: RunParams, flags: RunFlags, isStage = true): Promise<void> {
  const settings: Setting[] = [...(params.settings ?? []), [['engine', 'memoryLimit'], flags.memoryLimit]];
  const given = settings.filter(([, value]) => value !== undefined);
  const result = await session.call('run', { ...params, overwrite: flags.overwrite, settings: given }, flags);
  const { run, ...stages } = result;
  const [only] = Object.values(stages) as object[];
  session.print(flags, isStage ? { ...only, run } : result, () => [
    stepsText(run),
    ...(result.reconcile ? reconciliationText(result.reconcile) : []),
    params.dryRun ? 'That was a dry run. Nothing was written.' : '',
  ]);
}

function lakeCommand(program: Command, name: string, description: string): Command {
  const command = program
    .command(name)
    .description(description.charAt(0).toLowerCase() + description.slice(1))
    .argument('<lake>', "the lake's folder");
  for (const option of [...runOptions(), jsonOption()]) command.addOption(option);
  return command;
}

interface GenerateFlags extends RunFlags {
  preset?: string;
  seed?: number;
  transactions?: number;
  statementLines?: number;
  signals?: number;
  to?: string;
  asOf?: string;
}

function addGenerate(program: Command, session: Session): void {
  lakeCommand(program, 'generate', STAGES.generate)
    .addOption(
      new Option('--preset <name>', '50, 20,000 or 10 million transactions').choices(['small', 'demo', 'large']),
    )
    .option('--seed <n>', 'the same seed and settings give the same rows', countArgument)
    .option('--transactions <n>', 'how many transactions', countArgument)
    .option('--statement-lines <n>', 'how many statement lines', countArgument)
    .option('--signals <n>', 'how many fraud signals', countArgument)
    .option('--as-of <date>', 'the last day of the data', dateArgument)
    .addOption(
      new Option('--to <where>', 'send transactions to the stream, or write them as a table').choices([
        'stream',
        'table',
      ]),
    )
    .action((path: string, flags: GenerateFlags) => {
      const keys = ['preset', 'seed', 'transactions', 'statementLines', 'signals', 'to'] as const;
      const settings: Setting[] = [
        ...keys.map((key): Setting => [['payments', 'generate', key], flags[key]]),
        [['payments', 'asOf'], flags.asOf],
      ];
      return runAndPrint(session, { path, pipeline: 'generate', settings }, flags);
    });
}

type StreamFlags = RunFlags & Pick<RunParams, 'untilCaughtUp' | 'start' | 'acceptLostOffsets'>;

export function addPipelines(program: Command, session: Session): void {
  lakeCommand(program, 'demo', 'Create a demo lake of made-up payments, and run every stage on it').action(
    (path: string, flags: RunFlags) => runAndPrint(session, { path, pipeline: 'demo' }, flags, false),
  );
  lakeCommand(program, 'run', "Run a lake's pipelines, in the order of their dependencies")
    .argument(
      '[pipeline]',
      `one that lakescope.yaml declares; payments; or one of its stages: ${Object.keys(STAGES).join(', ')}`,
      'all',
    )
    .option('--dry-run', 'do all but write')
    .option('--only', 'leave out the pipelines that it depends on')
    .option('--replay', 'also give its dead letters another try')
    .addOption(new Option('--full-refresh', 'forget its checkpoint, and build its outputs again').conflicts('replay'))
    .action(
      async (
        path: string,
        pipeline: string,
        flags: RunFlags & Pick<RunParams, 'dryRun' | 'only' | 'replay' | 'fullRefresh'>,
      ) => {
        const { dryRun, only, replay, fullRefresh } = flags;
        const builtIn = ['all', 'payments', ...Object.keys(STAGES)];
        const declared = builtIn.includes(pipeline) ? [] : await session.call('listPipelines', { path }, flags);
        const names = [...declared.map(({ name }) => name), ...builtIn];
        if (!names.includes(pipeline))
          program.error(`error: there is no pipeline '${pipeline}'. Choose from ${names.join(', ')}.`);
        return runAndPrint(
          session,
          { path, pipeline, untilCaughtUp: true, dryRun, only, replay, fullRefresh },
          flags,
          false,
        );
      },
    );
  addGenerate(program, session);
  lakeCommand(program, 'stream', `${STAGES.stream}, until Ctrl+C`)
    .option('--until-caught-up', 'end once all that is there now has been read')
    .addOption(new Option('--start <where>', 'where the first run starts').choices(['earliest', 'latest']))
    .option('--accept-lost-offsets', 'go on although messages were deleted before they were read')
    .action((path: string, flags: StreamFlags) => {
      const { untilCaughtUp, start, acceptLostOffsets } = flags;
      return runAndPrint(session, { path, pipeline: 'stream', untilCaughtUp, start, acceptLostOffsets }, flags);
    });
  for (const stage of ['signals', 'final-index', 'enrich', 'kpis'] satisfies StageName[]) {
    lakeCommand(program, stage, STAGES[stage]).action((path: string, flags: RunFlags) =>
      runAndPrint(session, { path, pipeline: stage }, flags),
    );
  }
}
