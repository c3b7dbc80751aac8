// Running plans, and SQL in Spark's own dialect, for one task.
import { sumBy } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { requireFewCells, type QueryResult } from '../engine';
import { rowsOfBatch } from './arrow-rows';
import type { SparkClient } from './client';
import { sparkName } from './dialect/spelling';
import { expressions, sqlRelation, type Answer, type Plan, type Relation, type Write } from './protocol';

export class Link {
  activity = 'Working';
  private made = 0;

  constructor(
    private readonly client: SparkClient,
    readonly task: Task,
  ) {}

  configure(settings: Record<string, string>): Promise<void> {
    return this.client.configure(settings, this.task.signal);
  }

  /** Each is an Arrow stream. */
  async *batches(sql: string): AsyncGenerator<Uint8Array> {
    for await (const { batch } of this.answers({ root: sqlRelation(sql) })) if (batch) yield batch.data;
  }

  async query(sql: string): Promise<QueryResult> {
    const result: QueryResult = { columns: [], rows: [] };
    for await (const batch of this.batches(sql)) {
      const { columns, rows } = rowsOfBatch(batch);
      result.columns = columns;
      for (const row of rows) result.rows.push(row);
      requireFewCells(result.rows.length, columns.length);
    }
    return result;
  }

  /** Returns its name, as SQL. */
  async view(input: Relation, name = `lakescope_view_${this.made++}`): Promise<string> {
    await this.command({ view: { input, name: sparkName(name), replace: true } });
    return sparkName(name);
  }

  /** Runs it once. The executors hold the rows until the session ends. */
  async keep(input: Relation): Promise<Relation> {
    const answers = await this.command({ checkpoint: { input, local: true, eager: true } });
    const kept = answers.find((answer) => answer.checkpointed)?.checkpointed;
    if (kept) return kept;
    throw new LakescopeError('unsupported', 'This Spark cannot keep rows. Lakescope needs Spark 4.');
  }

  /** Returns the number of rows, counted on their way to the writer. */
  async write({ input, ...write }: Write): Promise<number> {
    const planId = ++this.made;
    const counted = {
      common: { planId },
      observe: { input, name: `lakescope_rows_${planId}`, metrics: expressions(['count(1) AS rows']) },
    };
    const answers = await this.command({ write: { ...write, input: counted } });
    return answers.flatMap((answer) => answer.observed ?? []).at(-1)?.values?.[0]?.value ?? 0;
  }

  private async command(command: Plan['command']): Promise<Answer[]> {
    const answers: Answer[] = [];
    for await (const answer of this.answers({ command })) if (!answer.progress) answers.push(answer);
    return answers;
  }

  private async *answers(plan: Plan): AsyncGenerator<Answer> {
    this.task.report(`${this.activity} on Spark`);
    for await (const answer of this.client.execute(plan, this.task.signal)) {
      const stages = answer.progress?.stages ?? [];
      if (stages.length > 0)
        this.task.report(
          `${this.activity} on Spark`,
          sumBy(stages, ({ completed = 0 }) => completed),
          sumBy(stages, ({ tasks = 0 }) => tasks),
        );
      yield answer;
    }
  }
}
