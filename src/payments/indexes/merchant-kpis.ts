import { at } from '../../common/errors';
import type { Job } from '../../pipelines/job';
import { LAYOUTS } from '../batch/state';
import type { Project } from '../project';
import { derive, type DerivedResult } from './derive';

/** A line in another currency has no place in this currency's totals. */
export const IN_OWN_CURRENCY = "outcome <> 'CURRENCY_MISMATCH'";

/** The engines would give a sum different numbers of digits. */
const merchantKpis = (total: string): string => `
  SELECT merchant_id, currency, count(*) AS transaction_count, CAST(sum(amount) AS ${total}) AS total_value,
         CAST(coalesce(sum(fee_charged) FILTER (${IN_OWN_CURRENCY}), 0) AS ${total}) AS total_fees,
         CAST(coalesce(sum(discrepancy) FILTER (${IN_OWN_CURRENCY}), 0) AS ${total}) AS total_discrepancy,
         count(*) FILTER (reconciliation_status = 'MATCHED') / count(*) AS match_rate,
         merchant_kpi(merchant_id, sum(amount)) AS kpi, trans_date
  FROM batch_index
  GROUP BY merchant_id, trans_date, currency`;

export function buildMerchantKpis(job: Job, project: Project): Promise<DerivedResult> {
  return derive(job, project, {
    step: 'Merchant KPIs',
    output: 'merchant_kpis',
    layout: LAYOUTS.batch_index,
    from: { name: 'batch_index', layout: LAYOUTS.batch_index, stage: 'reconcile' },
    lookups: [],
    settings: project.payments.rules,
    transactions: 'coalesce(sum(transaction_count), 0)',
    plan: async ({ session }) => {
      const { columns } = await session.query('SELECT amount FROM batch_index LIMIT 0');
      return { query: merchantKpis(at(columns, 0).type.replace(/\d+/, '38')) };
    },
  });
}
