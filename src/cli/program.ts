import { Command, CommanderError, Option } from 'commander';
import { version } from '../../package.json';
import { messageOf, toFailure } from '../common/errors';
import { parseAddress, sparkChoiceOf } from '../engines/spark/address';
import { addAdvise, addCosts, addDiff, addExplain, addLab, addProfile } from './commands/advice';
import { addCache } from './commands/cache';
import { addImport } from './commands/import';
import { addInspect } from './commands/inspect';
import { addOptimize, addRetain, addUndo, addVacuum } from './commands/optimize';
import { addPipelines } from './commands/pipelines';
import { addReconcile } from './commands/reconcile';
import { addHistory, addRecover, addResults, addSql } from './commands/results';
import { addRows } from './commands/rows';
import { addScan } from './commands/scan';
import { addSmallFiles } from './commands/small-files';
import { addCheckpoint, addConvert, addVersions } from './commands/versions';
import { Session, type Environment } from './session';

const EXIT = { done: 0, failed: 1, usage: 2, findings: 3 };

/** Runs one command line and returns its exit status. */
export async function runCli(args: string[], environment: Environment): Promise<number> {
  const session = new Session(environment);
  const program = new Command('lakescope')
    .description('Inspect Parquet data lakes exactly, repair them safely, and run the pipelines that fill them.')
    .version(version)
    .addOption(
      new Option('--engine <address>', 'duckdb, or a Spark Connect server such as sc://host:15002').env(
        'LAKESCOPE_ENGINE',
      ),
    )
    .option('--s3-endpoint <url>', 'of a store that is not AWS')
    .option('--s3-profile <name>', 'of your AWS configuration')
    .option('--s3-region <name>', '(default: as configured, or else found by asking)')
    .option('--s3-anonymous', 'send no credentials, for a public bucket')
    .hook('preAction', (command) => {
      const flags = command.opts<
        Partial<Record<'s3Endpoint' | 's3Profile' | 's3Region' | 'engine', string>> & { s3Anonymous?: boolean }
      >();
      const spark = sparkChoiceOf(flags.engine, process.env.LAKESCOPE_SPARK_TOKEN);
      try {
        if (spark) parseAddress(spark);
      } catch (error) {
        command.error(`error: ${messageOf(error)}`);
      }
      session.connect(spark, {
        endpoint: flags.s3Endpoint,
        profile: flags.s3Profile,
        region: flags.s3Region,
        anonymous: flags.s3Anonymous,
      });
    })
    .exitOverride()
    .showHelpAfterError('Add --help to see the usage.')
    .configureOutput({
      writeOut: (text) => void environment.stdout.write(text),
      writeErr: (text) => void environment.stderr.write(text),
    });
  const commands = [
    addInspect,
    addRows,
    addScan,
    addSmallFiles,
    addProfile,
    addAdvise,
    addCosts,
    addExplain,
    addLab,
    addDiff,
    addOptimize,
    addUndo,
    addVacuum,
    addRetain,
    addVersions,
    addConvert,
    addCheckpoint,
    addCache,
    addSql,
    addImport,
    addPipelines,
    addReconcile,
    addResults,
    addHistory,
    addRecover,
  ];
  for (const add of commands) add(program, session);
  try {
    await program.parseAsync(args, { from: 'user' });
    return session.hasFindings ? EXIT.findings : EXIT.done;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.usage;
    const { message, facts = [] } = toFailure(error);
    session.warn(message);
    for (const { label, value } of facts) session.warn(`${label}: ${value}`);
    return EXIT.failed;
  } finally {
    await session.close();
  }
}
