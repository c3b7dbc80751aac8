import { sumBy } from '../../common/collections';
import { at, LakescopeError, tolerate } from '../../common/errors';
import type { Task } from '../../common/task';
import { counts } from '../../engines/engine';
import { literal } from '../../engines/sql';
import { NOT_JSON } from '../../pipelines/files/json-value';
import { tallyRead, tallyWritten, type Job } from '../../pipelines/job';
import { appended, describeFiles, readOutput, type FileChange, type Layout } from '../../pipelines/outputs';
import { moneyFor, openSource } from '../../pipelines/sources/source';
import { asBuffer } from '../../storage/bytes';
import { withFile } from '../../storage/files';
import path from '../../storage/paths';
import { commit } from '../../tables/commit/commit';
import { JOURNAL_FOLDER } from '../../tables/commit/places';
import { withWriters } from '../../tables/commit/writer';
import { SIGNALS } from '../datasets';
import type { Project } from '../project';
import { SignalsClient } from './client';
import { withEmbeddedServer } from './server';

const LAYOUT: Layout = { partitionBy: [] };
const ANSWER = "The signals API's answer";

export interface SignalsResult {
  fetched: number;
  /** Of those, the ones that the table did not have. */
  added: number;
  rejected: number;
}

export function embeddedSignalsFolder(project: Project): string {
  return path.join(project.root, JOURNAL_FOLDER, 'signals');
}

export function withSignalsApi<T>(
  project: Project,
  task: Task,
  use: (client: SignalsClient) => Promise<T>,
): Promise<T> {
  const { url, ...settings } = project.payments.signalsApi;
  if (url !== undefined) return use(new SignalsClient({ ...settings, url, takesArrays: false }, task));
  return withEmbeddedServer(embeddedSignalsFolder(project), (embedded) =>
    use(new SignalsClient({ ...settings, url: embedded, takesArrays: true }, task)),
  );
}

async function requireArray(file: string): Promise<void> {
  const [start, end] = await withFile(file, (source) => {
    const length = Math.min(256, source.size);
    return Promise.all(
      [0, source.size - length].map(async (offset) =>
        asBuffer(await source.read(offset, length))
          .toString('utf8')
          .trim(),
      ),
    );
  });
  if (!start?.startsWith('[') || !end?.endsWith(']'))
    throw new LakescopeError(
      'network',
      'The signals API did not answer with a whole JSON array. No signals were changed.',
    );
}

/** Only ever adds: a signal that the API has since forgotten stays in the table. */
export function fetchSignals(job: Job, project: Project): Promise<SignalsResult> {
  return job.run.step('Fraud signals', (step) =>
    withWriters([project.output('ml_fraud_signals'), project.output('signal_dead_letters')], job, async (writers) => {
      const file = path.join(job.scratch, 'ml_signals.json');
      await withSignalsApi(project, job.task, (client) => client.download(file));
      await requireArray(file);
      return job.engine.withSession(job.task, async (session) => {
        const source = await openSource(SIGNALS, { path: file }, { ...job, session }).catch((error: unknown) => {
          const { code, message } = tolerate(error);
          throw new LakescopeError(code, message.replaceAll(file, ANSWER));
        });
        step.rowsIn = await session.defineTable('fetched', await source.query(moneyFor([])));
        const [broken] = await counts(
          session,
          `SELECT count(*) FROM fetched WHERE reject_reason = ${literal(NOT_JSON)}`,
        );
        // Unlike a file, an answer can be asked for again, and broken text says that the server is at fault.
        if (broken !== 0)
          throw new LakescopeError('damaged', `${ANSWER}: It is not valid JSON. No signals were changed.`);
        const queries = [
          `SELECT DISTINCT ${SIGNALS.fields.map(({ name }) => name).join(', ')} FROM fetched WHERE reject_reason IS NULL`,
          'SELECT DISTINCT reject_reason AS reason, raw_content FROM fetched WHERE reject_reason IS NOT NULL',
        ];
        const changes: FileChange[] = [];
        for (const [index, writer] of writers.entries()) {
          const known =
            writer.files.length > 0
              ? ` EXCEPT ${readOutput(session, await describeFiles(writer.folder, writer.files), LAYOUT)}`
              : '';
          changes.push(await appended(session, writer, at(queries, index) + known, LAYOUT));
        }
        const added = changes.flatMap((change) => change.add);
        if (added.length > 0)
          await commit(
            writers.map((writer, index) => ({ writer, ...at(changes, index), state: { formatVersion: 1 } })),
          );
        const [rowsOut = 0, rowsRejected = 0] = changes.map((change) => sumBy(change.add, (each) => each.rows));
        Object.assign(step, { rowsOut, rowsRejected });
        tallyRead(step, source.files);
        tallyWritten(step, added);
        return { fetched: step.rowsIn, added: rowsOut, rejected: rowsRejected };
      });
    }),
  );
}
