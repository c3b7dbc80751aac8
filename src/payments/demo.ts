import fs from 'node:fs/promises';
import { sumBy } from '../common/collections';
import { at, LakescopeError } from '../common/errors';
import { tallyWritten, type Job } from '../pipelines/job';
import { describeFiles, readOutput, stage } from '../pipelines/outputs';
import path from '../storage/paths';
import { commit } from '../tables/commit/commit';
import { readPending } from '../tables/commit/journal';
import { journalPath } from '../tables/commit/places';
import { recoverTables } from '../tables/commit/recover';
import { withWriters } from '../tables/commit/writer';
import { visibleFiles } from '../tables/loose-files';
import { writeAtomically } from '../storage/durable';
import { LAYOUTS } from './batch/state';
import { CONFIG_FILE, readConfigText, today, type Project } from './project';
import { SALES_PIPELINES } from './sales-example';

const DEMO_HEADING = '# A demo lake of made-up payments.';
const FILES_A_DAY = 24;

/** Makes `folder` a demo lake, unless it holds anything else. */
export async function prepareDemoFolder(folder: string): Promise<void> {
  const file = path.join(folder, CONFIG_FILE);
  if ((await readConfigText(file))?.startsWith(DEMO_HEADING)) return;
  const [other] = await visibleFiles(folder);
  if (other !== undefined)
    throw new LakescopeError(
      'foreign-data',
      `${folder} already holds ${other}. A demo lake needs a new or empty folder.`,
    );
  const settings = [
    `${DEMO_HEADING} Change a setting and run the pipeline again.`,
    'version: 1',
    'payments:',
    '  # Pinned, so that the outcomes stay as they were planted. Without it: today.',
    `  asOf: ${today()}`,
    '  tolerance: 0.05',
    '  settlementDays: 3',
    '  generate:',
    '    preset: demo',
    '    # Generating with another seed adds another batch.',
    '    seed: 1',
  ];
  await writeAtomically(file, `${settings.join('\n')}\n${SALES_PIPELINES}`);
}

/** What another program leaves that writes every hour and never compacts: something to find, and to fix. */
export function writeSmallFileTable(job: Job, project: Project): Promise<void> {
  const table = { folder: project.resolve('raw/payment_events'), content: 'payment_events' };
  return job.run.step('Small-file table', async (step) => {
    if (await readPending(table.folder)) await recoverTables(table.folder);
    if ((await visibleFiles(table.folder)).length > 0) return;
    await withWriters([table], job, (writers) =>
      job.engine.withSession(job.task, async (session) => {
        const writer = at(writers, 0);
        const { folder } = project.output('batch_index');
        const index = readOutput(session, await describeFiles(folder, await visibleFiles(folder)), LAYOUTS.batch_index);
        const query = `SELECT transaction_id, merchant_id, amount, currency, status, event_time, trans_date AS day FROM (${index})`;
        const add = await stage(session, writer, query, {
          partitionBy: [['day', 'DATE']],
          split: { key: 'transaction_id', files: FILES_A_DAY },
        });
        await commit([{ writer, add, remove: [], state: { formatVersion: 1 } }]);
        // Without a head it is no job's table, so it may be repartitioned too.
        await fs.rm(journalPath(table.folder, 'head.json'));
        step.rowsIn = step.rowsOut = sumBy(add, (file) => file.rows);
        tallyWritten(step, add);
      }),
    );
  });
}
