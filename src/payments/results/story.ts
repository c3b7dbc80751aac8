import { about } from '../../common/errors';
import { records } from '../../engines/engine';
import { literal } from '../../engines/sql';
import type { Job } from '../../pipelines/job';
import type { Dataset, SourceSpec } from '../../pipelines/sources/dataset';
import { openSource } from '../../pipelines/sources/source';
import path from '../../storage/paths';
import { DUPLICATE_REASON, LATEST_EVENT_FIRST } from '../batch/matching';
import type { InputState } from '../batch/state';
import { SIGNALS, STATEMENTS, TRANSACTIONS } from '../datasets';
import { LATEST_SIGNAL_FIRST } from '../indexes/final-index';
import { explainOutcome, type Outcome } from '../outcomes';
import { moneyText, type Results } from './open';

const MAX_RECORDS = 200;

export type StoryRecord = Record<string, string | null>;

export interface Story {
  id: string;
  /** Its row of the index; null for an id that only statement lines name. */
  transaction: StoryRecord | null;
  /** The rule that gave its outcome. */
  because: string | null;
  /** Each latest first. `unused` says why a record did not count. */
  events: StoryRecord[];
  lines: StoryRecord[];
  signals: StoryRecord[];
  notes: string[];
}

const money = (...columns: string[]): string => columns.map((column) => `${moneyText(column)} AS ${column}`).join(', ');
const REPEATED_LINE = `CASE WHEN row_number() OVER (PARTITION BY statement_id, posting_date, amount_posted, fee_charged, currency, other_fields, fault ORDER BY file) > 1 THEN ${literal(DUPLICATE_REASON)} END`;

/** All that the inputs say about one transaction, read from where the run read it. */
export async function tellStory(
  { session, state, project, finalIndex }: Results,
  id: string,
  unmasked: boolean,
  job: Pick<Job, 'task' | 'scratch'>,
): Promise<Story> {
  const user = `${unmasked ? 'user_id' : 'mask(user_id)'} AS user_id`;
  const isFinal = finalIndex === 'current';
  const [transaction = null] = await records<StoryRecord>(
    session,
    `SELECT outcome, ${money('amount', 'amount_posted', 'fee_charged', 'discrepancy')}, currency, status, merchant_id, ${user}, age_days, line_count
            ${isFinal ? ', risk_label, final_status' : ''}
     FROM ${isFinal ? 'final_index' : 'batch_index'} WHERE transaction_id = ${literal(id)}`,
  );
  const notes: string[] = [];

  async function recordsOf(
    dataset: Dataset,
    spec: SourceSpec | undefined,
    columns: string,
    order: string,
    read?: InputState['files'],
  ): Promise<StoryRecord[]> {
    if (!spec) return [];
    try {
      const source = await openSource(dataset, spec, { ...job, session });
      const now = new Map(source.files.map((file) => [file.name, source.signatureOf(file)]));
      if (read?.some(([name, signature]) => now.get(name) !== signature))
        notes.push(`Files of ${dataset.name} have changed since the run; these records are as they are now.`);
      const names = read?.map(([name]) => literal(name)).join(', ');
      const fault = names
        ? `CASE WHEN file NOT IN (${names}) THEN 'arrived after the run' ELSE reject_reason END`
        : 'reject_reason';
      await source.prepareSearch(state.money);
      const rows = source.queryWhere(state.money, 'transaction_id', (value) => `${value} = ${literal(id)}`);
      const ranked = `SELECT *, row_number() OVER (ORDER BY ${order}) AS place, coalesce(fault, ${dataset === STATEMENTS ? REPEATED_LINE : 'NULL'}) AS unused FROM (SELECT *, ${fault} AS fault FROM (${rows}))`;
      const found = await records<StoryRecord>(
        session,
        `SELECT ${columns}, unused, file FROM (${ranked}) ORDER BY place LIMIT ${MAX_RECORDS + 1}`,
      );
      if (found.length > MAX_RECORDS)
        notes.push(`Only the latest ${MAX_RECORDS} records of ${dataset.name} are shown.`);
      return found.slice(0, MAX_RECORDS);
    } catch (error) {
      notes.push(about(`The records of ${dataset.name} cannot be shown`, error).message);
      return [];
    }
  }

  const stored = ({ spec }: InputState): SourceSpec => ({ ...spec, path: path.resolve(project.outFolder, spec.path) });
  return {
    id,
    transaction,
    because: transaction && explainOutcome(transaction.outcome as Outcome, state.settings),
    events: await recordsOf(
      TRANSACTIONS,
      stored(state.transactions),
      `event_time, status, ${money('amount')}, currency, merchant_id, ${user}`,
      LATEST_EVENT_FIRST,
      state.transactions.files,
    ),
    lines: await recordsOf(
      STATEMENTS,
      stored(state.statements),
      `posting_date, statement_id, ${money('amount_posted', 'fee_charged')}, currency`,
      'posting_date DESC, statement_id DESC, file',
      state.statements.files,
    ),
    signals: await recordsOf(
      SIGNALS,
      await project.optionalSource('signals'),
      'inference_time, fraud_signal_id, fraud_score, model_version, reason_code',
      LATEST_SIGNAL_FIRST,
    ),
    notes,
  };
}
