import type { ReconcileResult, RunRecord, StepRecord } from '../api/types';
import { formatBytes, formatCount, formatDuration, plural, showControls } from '../common/format';
import { numberColumn, textTable } from './text-table';

export function stepsText({ steps }: RunRecord): string {
  const files = (count: number, bytes: number): string =>
    bytes === 0 ? '' : [count > 0 && plural(count, 'file'), formatBytes(bytes)].filter(Boolean).join(', ');
  const table = textTable<StepRecord>(steps, [
    { heading: 'step', text: (step) => step.name },
    { heading: 'status', text: (step) => step.status },
    numberColumn('time', (step) => formatDuration(step.ms)),
    numberColumn('rows in', (step) => formatCount(step.rowsIn)),
    numberColumn('rows out', (step) => formatCount(step.rowsOut)),
    numberColumn('rejected', (step) => formatCount(step.rowsRejected)),
    numberColumn('read', (step) => files(step.filesRead, step.bytesRead)),
    numberColumn('written', (step) => files(step.filesWritten, step.bytesWritten)),
  ]);
  const remarks = steps.flatMap(({ name, notes, error }) =>
    [...notes, ...(error ? [error.message] : [])].map((text) => showControls(`${name}: ${text}`)),
  );
  return [table, ...remarks].join('\n');
}

export function reconciliationText(result: Omit<ReconcileResult, 'mode' | 'out'>): string[] {
  type Balance = ReconcileResult['balance'][number];
  const parts = { in: 'input', matched: 'matched', orphans: 'orphans', 'dead letters': 'deadLetters' } as const;
  return [
    `As of ${result.asOf}: ${plural(result.transactions, 'transaction')}, ${plural(result.orphans, 'orphan line')}, ${plural(result.rejected, 'dead letter')}`,
    textTable(Object.entries(result.outcomes), [
      { heading: 'outcome', text: ([outcome]) => outcome },
      numberColumn('transactions', ([, count]) => formatCount(count)),
    ]),
    textTable<Balance>(result.balance, [
      { heading: 'statement lines', text: ({ currency }) => currency ?? '(no currency)' },
      ...Object.entries(parts).map(([heading, part]) =>
        numberColumn<Balance>(heading, (balance) => `${balance[part].amount} (${formatCount(balance[part].lines)})`),
      ),
    ]),
  ];
}
