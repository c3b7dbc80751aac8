// One JSON file for each run, in the lake's `_lakescope/runs`.
import { randomBytes } from 'node:crypto';
import * as z from 'zod/mini';
import { about, hasCode, toFailure, tolerate } from '../common/errors';
import type { Task } from '../common/task';
import { writeAtomically } from '../storage/durable';
import { listNames, readWholeFile } from '../storage/files';
import path from '../storage/paths';
import { liveness, THIS_PROCESS } from '../storage/processes';
import { requireFormat } from '../tables/commit/journal';
import { JOURNAL_FOLDER } from '../tables/commit/places';
import { checked, parseJson } from '../tables/log-text';
import type { Problem } from '../tables/table';

const FORMAT_VERSION = 1;

/** `interrupted` is never stored: it is a running run whose process is gone. */
const status = z.enum(['running', 'succeeded', 'failed', 'cancelled', 'interrupted']);
const outcome = {
  status,
  startedAt: z.string(),
  ms: z.number(),
  error: z.optional(z.object({ code: z.string(), message: z.string() })),
};
const stepRecord = z.object({
  name: z.string(),
  ...outcome,
  rowsIn: z.number(),
  rowsOut: z.number(),
  rowsRejected: z.number(),
  filesRead: z.number(),
  bytesRead: z.number(),
  filesWritten: z.number(),
  bytesWritten: z.number(),
  notes: z.array(z.string()),
});
const runRecord = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  id: z.string(),
  pipeline: z.string(),
  ...outcome,
  process: z.object({ host: z.string(), pid: z.number(), start: z.string() }),
  steps: z.array(stepRecord),
});

export type StepRecord = z.infer<typeof stepRecord>;
export type RunRecord = z.infer<typeof runRecord>;
type Outcome = Pick<RunRecord, keyof typeof outcome>;

export function runsFolder(lake: string): string {
  return path.join(lake, JOURNAL_FOLDER, 'runs');
}

const started = (): Outcome => ({ status: 'running', startedAt: new Date().toISOString(), ms: 0 });

/** Records a run as it goes, so that one that is killed still shows how far it got. */
export class Run {
  readonly record: RunRecord;

  constructor(
    /** Without one, nothing is recorded. */
    private readonly lake: string | undefined,
    pipeline: string,
    private readonly task: Task,
  ) {
    const start = started();
    const id = `${start.startedAt.replace(/[-:.]/g, '')}-${randomBytes(3).toString('hex')}`;
    this.record = { formatVersion: FORMAT_VERSION, id, pipeline, ...start, process: THIS_PROCESS, steps: [] };
  }

  perform<T>(work: () => Promise<T>): Promise<T> {
    return this.track(this.record, work);
  }

  step<T>(name: string, work: (step: StepRecord) => Promise<T>): Promise<T> {
    const step: StepRecord = {
      name,
      ...started(),
      rowsIn: 0,
      rowsOut: 0,
      rowsRejected: 0,
      filesRead: 0,
      bytesRead: 0,
      filesWritten: 0,
      bytesWritten: 0,
      notes: [],
    };
    this.record.steps.push(step);
    this.task.report(name);
    return this.track(step, () => work(step));
  }

  /** Records a step that was not taken. */
  async skip(name: string, why: string): Promise<void> {
    const step = await this.step(name, (own) => Promise.resolve(own));
    Object.assign(step, { status: 'cancelled', notes: [why] });
  }

  save(): Promise<void> {
    for (const entry of [this.record, ...this.record.steps])
      if (entry.status === 'running') entry.ms = Date.now() - Date.parse(entry.startedAt);
    if (this.lake === undefined) return Promise.resolve();
    return writeAtomically(path.join(runsFolder(this.lake), `${this.record.id}.json`), JSON.stringify(this.record));
  }

  private async track<T>(entry: Outcome, work: () => Promise<T>): Promise<T> {
    await this.save();
    try {
      const result = await work();
      entry.status = 'succeeded';
      return result;
    } catch (error) {
      const { code, message } = toFailure(error);
      Object.assign(entry, code === 'cancelled' ? { status: code } : { status: 'failed', error: { code, message } });
      throw error;
    } finally {
      entry.ms = Date.now() - Date.parse(entry.startedAt);
      // On a full disk, the job's own outcome matters more than its record.
      await this.save().catch(() => undefined);
    }
  }
}

async function readRun(file: string): Promise<RunRecord> {
  const stored = parseJson((await readWholeFile(file)).toString('utf8'), 'run record');
  requireFormat(stored, FORMAT_VERSION);
  const run = checked(runRecord, stored, 'run record');
  if (run.status === 'running' && liveness(run.process) === 'dead') {
    for (const entry of [run, ...run.steps]) if (entry.status === 'running') entry.status = 'interrupted';
  }
  return run;
}

export interface History {
  /** Newest first. */
  runs: RunRecord[];
  total: number;
  problems: Problem[];
}

export async function readHistory(lake: string, limit: number): Promise<History> {
  const folder = runsFolder(lake);
  const names = await listNames(folder).catch((error: unknown) =>
    hasCode(error, 'not-found') ? [] : Promise.reject(about(folder, error)),
  );
  const files = names
    .filter((name) => name.endsWith('.json'))
    .sort()
    .reverse();
  const history: History = { runs: [], total: files.length, problems: [] };
  for (const file of files.slice(0, limit).map((name) => path.join(folder, name))) {
    await readRun(file).then(
      (run) => history.runs.push(run),
      (error: unknown) => history.problems.push({ path: file, ...tolerate(error) }),
    );
  }
  return history;
}
