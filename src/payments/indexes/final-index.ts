import { literal } from '../../engines/sql';
import type { Job } from '../../pipelines/job';
import type { Layout } from '../../pipelines/outputs';
import { LATEST_EVENT_FIRST } from '../batch/matching';
import { LAYOUTS } from '../batch/state';
import type { Project } from '../project';
import { STREAM_LAYOUT } from '../stream';
import { derive, type DerivedResult } from './derive';

export const FINAL_LAYOUT: Layout = LAYOUTS.batch_index;
export const LATEST_SIGNAL_FIRST =
  'inference_time DESC, fraud_signal_id DESC, fraud_score DESC, reason_code DESC, model_version DESC';

const LATEST_STREAMED = `
  SELECT transaction_id, status AS stream_status, processed_at FROM stream_index
  QUALIFY row_number() OVER (PARTITION BY transaction_id ORDER BY ${LATEST_EVENT_FIRST}, processed_at DESC) = 1`;
const NOTHING_STREAMED =
  'SELECT CAST(NULL AS VARCHAR) AS transaction_id, CAST(NULL AS VARCHAR) AS stream_status, CAST(NULL AS TIMESTAMPTZ) AS processed_at LIMIT 0';

const finalIndex = (streamed: string): string => `
  SELECT batch.* EXCLUDE (trans_date), fraud_signal_id, fraud_score, inference_time, reason_code, stream_status, processed_at,
         risk_label(fraud_score, CASE WHEN active_flag THEN policy_type END) AS risk_label,
         mask(user_id) AS masked_user,
         final_status(coalesce(stream_status, batch.status), reconciliation_status) AS final_status,
         CAST(${literal(new Date().toISOString())} AS TIMESTAMPTZ) AS final_index_ts, trans_date
  FROM batch_index AS batch
  LEFT JOIN ml_fraud_signals USING (transaction_id)
  LEFT JOIN (${streamed}) USING (transaction_id)
  LEFT JOIN policy_data ON policy_data.policy_id = batch.policy_id`;

export function buildFinalIndex(job: Job, project: Project): Promise<DerivedResult> {
  return derive(job, project, {
    step: 'Final index',
    output: 'final_index',
    layout: FINAL_LAYOUT,
    from: { name: 'batch_index', layout: LAYOUTS.batch_index, stage: 'reconcile' },
    lookups: ['signals', 'policies'],
    settings: project.payments.rules,
    timestamp: 'final_index_ts',
    transactions: 'count(*)',
    plan: async (inputs) => {
      await inputs.lookup('signals', 'transaction_id', LATEST_SIGNAL_FIRST);
      await inputs.lookup('policies', 'policy_id');
      return {
        query: finalIndex((await inputs.output('stream_index', STREAM_LAYOUT)) ? LATEST_STREAMED : NOTHING_STREAMED),
      };
    },
  });
}
