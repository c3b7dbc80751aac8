import type { Dataset, FieldSpec } from '../pipelines/sources/dataset';

const field = (name: string, kind: FieldSpec['kind'], needs?: FieldSpec['needs'], synonyms = ''): FieldSpec => ({
  name,
  kind,
  needs,
  synonyms: synonyms.split(' ').filter(Boolean),
});

const TRANSACTION_NAMES =
  'txn_id tx_id trx_id trans_id payment_id charge_id psp_reference transaction_ref txn_ref payment_ref transaction_reference';
const CURRENCY_NAMES = 'ccy currency_code curr cur währung waehrung devise';

export const TRANSACTIONS: Dataset = {
  name: 'transactions',
  fields: [
    field('transaction_id', 'text', 'value', `${TRANSACTION_NAMES} id order_id reference ref`),
    field('merchant_id', 'text', undefined, 'merchant merchant_code mid store_id shop_id seller_id shop'),
    field('user_id', 'text', undefined, 'customer_id user customer client_id payer_id account_id'),
    field(
      'amount',
      'money',
      'value',
      'transaction_amount txn_amount gross_amount amt gross total value betrag montant',
    ),
    field('currency', 'code', 'column', CURRENCY_NAMES),
    {
      ...field('status', 'code', 'column', 'state transaction_status payment_status txn_status result'),
      aliases: { AUTHORIZED: 'APPROVED' },
    },
    field(
      'event_time',
      'instant',
      'value',
      'timestamp event_ts transaction_time updated_at created_at created transaction_date datetime time ts date datum',
    ),
    field('policy_id', 'text', undefined, 'policy'),
  ],
};

export const STATEMENTS: Dataset = {
  name: 'aggregator_statements',
  fields: [
    field('statement_id', 'text', 'column', 'line_id statement_line_id entry_id stmt_id line_no line id'),
    field('transaction_id', 'text', 'column', `${TRANSACTION_NAMES} reference ref order_id end_to_end_id referenz`),
    field(
      'posting_date',
      'date',
      'value',
      'booking_date posted_date posted_at posted_on settlement_date value_date booked date buchungstag datum',
    ),
    field(
      'amount_posted',
      'money',
      'value',
      'posted_amount amount settled_amount settlement_amount net_amount net credit amt betrag montant',
    ),
    field('fee_charged', 'money', undefined, 'fee fees fee_amount commission charge gebühr'),
    field('currency', 'code', undefined, CURRENCY_NAMES),
  ],
};

export const SIGNALS: Dataset = {
  name: 'ml_fraud_signals',
  fields: [
    field('fraud_signal_id', 'text', 'column', 'signal_id id'),
    field('transaction_id', 'text', 'value', TRANSACTION_NAMES),
    field('fraud_score', 'score', 'column', 'score risk_score'),
    field('model_version', 'text'),
    field('inference_time', 'instant', 'value', 'scored_at timestamp'),
    field('reason_code', 'text', undefined, 'reason rule_id'),
  ],
};

// Of the reference tables, only what the indexes use.
export const MERCHANTS: Dataset = {
  name: 'merchants',
  fields: [field('merchant_id', 'text', 'value', 'id'), field('merchant_name', 'text', 'column', 'name')],
};
export const USERS: Dataset = {
  name: 'users',
  fields: [field('user_id', 'text', 'value', 'id customer_id'), field('user_name', 'text', 'column', 'name')],
};
export const RISK_RULES: Dataset = {
  name: 'risk_rules',
  fields: [field('rule_id', 'text', 'value', 'id'), field('description', 'text', 'column')],
};
export const POLICIES: Dataset = {
  name: 'policy_data',
  fields: [
    field('policy_id', 'text', 'value', 'id'),
    field('policy_name', 'text', 'column', 'name'),
    field('policy_type', 'text', 'column', 'type'),
    field('active_flag', 'flag', 'column', 'active'),
  ],
};

/** By their key in lakescope.yaml. */
export const DATASETS = {
  transactions: TRANSACTIONS,
  statements: STATEMENTS,
  signals: SIGNALS,
  merchants: MERCHANTS,
  users: USERS,
  policies: POLICIES,
  riskRules: RISK_RULES,
};

export type DatasetKey = keyof typeof DATASETS;
