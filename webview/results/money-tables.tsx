// Money is shown for each currency, and never added across them.
import type { VNode } from 'preact';
import type { OutcomeFigures, ResultsSummary, RowFilter } from '../../src/api/types';
import { distinct, sumBy } from '../../src/common/collections';
import { formatCount, plural } from '../../src/common/format';
import { Icon, Select } from '../shared/controls';
import { DataTable, numeric, type TableColumn } from '../shared/data-table';
import { useRemembered } from '../shared/hooks';
import { Section, Share } from '../shared/layout';
import { Count, CountAndMoney, NOTHING } from './figures';
import { nameOr, wordsOf } from './text';

type Measure = 'amount' | 'discrepancy';
type Balance = ResultsSummary['balance'][number];

export function Outcomes({ summary }: { summary: ResultsSummary }): VNode {
  const [measure, setMeasure] = useRemembered<Measure>('measure', 'amount');
  const currencies = distinct(summary.outcomes.flatMap(({ money }) => money.map(({ currency }) => currency))).sort();
  const inCurrency = (currency: string | null): TableColumn<OutcomeFigures> =>
    numeric(nameOr(currency, 'No currency'), ({ outcome, money }) => {
      const found = money.find((each) => each.currency === currency);
      if (!found) return NOTHING;
      return <CountAndMoney count={found.transactions} amount={found[measure] ?? 'n/a'} to={{ outcome, currency }} />;
    });
  const name = ({ outcome, exception, meaning }: OutcomeFigures): VNode => (
    <span class={exception ? 'outcome exception' : 'outcome'} title={`${outcome}: ${meaning}`}>
      <Icon name={exception ? 'warning' : ['AWAITING', 'NOT_DUE'].includes(outcome) ? 'watch' : 'pass'} />
      {wordsOf(outcome)}
    </span>
  );
  const choice = (
    <Select<Measure>
      label="Money to show"
      value={measure}
      onChange={setMeasure}
      options={[
        ['amount', 'Amount'],
        ['discrepancy', 'Posted minus amount'],
      ]}
    />
  );
  return (
    <Section title="Outcomes" hint="For each currency: the money, and the number of transactions." actions={choice}>
      <div class="outcomes">
        <DataTable<OutcomeFigures>
          label="Outcomes"
          items={summary.outcomes.toSorted((a, b) => Number(b.exception) - Number(a.exception))}
          columns={[
            { heading: 'Outcome', cell: name },
            numeric('Transactions', ({ outcome, transactions }) => <Count value={transactions} to={{ outcome }} />),
            numeric('Share', ({ transactions }) => <Share part={transactions} whole={summary.transactions} />),
            ...currencies.map(inCurrency),
          ]}
        />
      </div>
    </Section>
  );
}

export function BalanceProof({ summary: { balance } }: { summary: ResultsSummary }): VNode {
  const lines = (part: Exclude<keyof Balance, 'currency'>): number => sumBy(balance, (each) => each[part].lines);
  const column = (
    heading: string,
    part: Exclude<keyof Balance, 'currency'>,
    table: RowFilter['table'],
  ): TableColumn<Balance> =>
    numeric(heading, (each) => (
      <CountAndMoney count={each[part].lines} amount={each[part].amount} to={{ table, lineCurrency: each.currency }} />
    ));
  const proof = `${plural(lines('input'), 'statement line')} = ${formatCount(lines('matched'))} matched + ${plural(lines('orphans'), 'orphan')} + ${plural(lines('deadLetters'), 'dead letter')}, to the last digit in each currency.`;
  return (
    <Section title="Balance" hint={proof}>
      <div class="balance">
        <DataTable<Balance>
          label="Balance"
          items={balance}
          columns={[
            { heading: 'Currency of the line', cell: ({ currency }) => nameOr(currency, 'None named') },
            column('Statement lines', 'input', 'lines'),
            column('= Matched', 'matched', 'transactions'),
            column('+ Orphans', 'orphans', 'orphans'),
            column('+ Dead letters', 'deadLetters', 'dead-letters'),
          ]}
        />
      </div>
    </Section>
  );
}
