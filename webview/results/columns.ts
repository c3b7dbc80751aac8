// The columns of result rows and of a story's records, which all arrive as exact text.
import { h, type ComponentChildren } from 'preact';
import { showControls } from '../../src/common/format';
import type { TableColumn } from '../shared/data-table';
import { NOTHING } from './figures';
import { moneyText, wordsOf } from './text';

const MONEY = ['amount', 'amount_posted', 'fee_charged', 'discrepancy'];
const NUMBERS = [...MONEY, 'line_count', 'age_days', 'fraud_score'];
const HEADINGS: Record<string, string> = {
  transaction_id: 'Transaction',
  statement_id: 'Statement line',
  merchant_id: 'Merchant',
  user_id: 'User',
  amount_posted: 'Posted',
  fee_charged: 'Fees',
  line_count: 'Lines',
  trans_date: 'Date',
  age_days: 'Age in days',
  fraud_signal_id: 'Signal',
};

export const headingOf = (name: string): string => HEADINGS[name] ?? wordsOf(name);

export function valueOf(name: string, value: unknown): ComponentChildren {
  if (value === null || value === undefined) return NOTHING;
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return MONEY.includes(name) ? moneyText(text) : h('span', { title: text }, showControls(text));
}

export function columnOf<T>(name: string, read: (item: T) => unknown): TableColumn<T> {
  return { heading: headingOf(name), numeric: NUMBERS.includes(name), cell: (item) => valueOf(name, read(item)) };
}
