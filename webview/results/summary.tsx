import type { VNode } from 'preact';
import type { AgeBucket, MerchantFigures, ResultsSummary, RowFilter } from '../../src/api/types';
import { formatCount, formatPercent, plural } from '../../src/common/format';
import { Button } from '../shared/controls';
import { DataTable, numeric } from '../shared/data-table';
import { perform } from '../shared/host';
import { Page, Section, Share, Stats } from '../shared/layout';
import { Count, Drill } from './figures';
import { BalanceProof, Outcomes } from './money-tables';
import { ageText, moneyText, nameOr, wordsOf } from './text';
import { Trend } from './trend';

interface Props {
  summary: ResultsSummary;
}

function Headline({ summary }: Props): VNode {
  const { transactions, matched, exceptions, orphans, rejected } = summary;
  const card = (label: string, value: string, detail: string, to: RowFilter): [string, VNode, string] => [
    label,
    <Drill key={label} to={to} class="figure card">
      {value}
    </Drill>,
    detail,
  ];
  return (
    <Stats
      items={[
        card('Match rate', formatPercent(matched, transactions), `${formatCount(matched)} have a statement line`, {
          matched: true,
        }),
        card('Exceptions', formatCount(exceptions), `${formatPercent(exceptions, transactions)} need a look`, {
          exceptions: true,
        }),
        card('Transactions', formatCount(transactions), `from ${plural(summary.events, 'event')}`, {}),
        card('Orphan lines', formatCount(orphans), 'name no known transaction', { table: 'orphans' }),
        card('Dead letters', formatCount(rejected), 'could not be used', { table: 'dead-letters' }),
      ]}
    />
  );
}

function Ageing({ summary: { ageing, exceptions, asOf } }: Props): VNode {
  return (
    <Section title="Ageing" hint={`From the event to ${asOf}.`}>
      <DataTable<AgeBucket>
        label="Ageing"
        items={ageing}
        columns={[
          { heading: 'Age', cell: ({ from, to }) => ageText(from, to) },
          numeric('Awaiting', (age) => (
            <Count value={age.awaiting} to={{ outcome: 'AWAITING', minAge: age.from, maxAge: age.to }} />
          )),
          numeric('Exceptions', (age) => (
            <Count value={age.exceptions} to={{ exceptions: true, minAge: age.from, maxAge: age.to }} />
          )),
          numeric('Share of exceptions', (age) => <Share part={age.exceptions} whole={exceptions} />),
        ]}
      />
    </Section>
  );
}

function Merchants({ summary: { merchants } }: Props): VNode {
  return (
    <Section title="Worst merchants" hint="By their number of exceptions.">
      <DataTable<MerchantFigures>
        label="Worst merchants"
        items={merchants}
        columns={[
          { heading: 'Merchant', cell: ({ merchant }) => nameOr(merchant, 'None named') },
          numeric('Exceptions', ({ merchant, exceptions }) => (
            <Count value={exceptions} to={{ merchant, exceptions: true }} />
          )),
          numeric('Transactions', ({ merchant, transactions }) => <Count value={transactions} to={{ merchant }} />),
          numeric('Rate', ({ exceptions, transactions }) => <Share part={exceptions} whole={transactions} />),
          {
            heading: 'Amount of the exceptions',
            wrap: true,
            cell: ({ merchant, money }) =>
              money.map(({ currency, amount }) => (
                <Drill key={currency} class="figure sum" to={{ merchant, currency, exceptions: true }}>
                  {moneyText(amount)} <span class="muted">{nameOr(currency, '')}</span>
                </Drill>
              )),
          },
        ]}
      />
    </Section>
  );
}

function RiskLabels({ summary: { riskLabels, finalIndex } }: Props): VNode {
  if (finalIndex !== 'current') {
    const why = finalIndex === 'stale' ? 'is from an earlier run' : 'has not been built';
    return (
      <Section title="Risk labels" hint={`They come from the final index, which ${why}.`}>
        <div class="row">
          <Button onClick={() => perform({ name: 'lakeCommand', command: 'buildFinalIndex' })}>
            Build final index
          </Button>
        </div>
      </Section>
    );
  }
  return (
    <Section title="Risk labels" hint="From fraud scores and policies.">
      <DataTable<ResultsSummary['riskLabels'][number]>
        label="Risk labels"
        items={riskLabels}
        columns={[
          { heading: 'Label', cell: ({ label }) => wordsOf(label) },
          numeric('Transactions', ({ label, transactions }) => (
            <Count value={transactions} to={{ riskLabel: label }} />
          )),
          numeric('Exceptions', ({ label, exceptions }) => (
            <Count value={exceptions} to={{ riskLabel: label, exceptions: true }} />
          )),
        ]}
      />
    </Section>
  );
}

export function Summary({ summary }: Props): VNode {
  return (
    <Page id="summary">
      <Headline summary={summary} />
      <Outcomes summary={summary} />
      {summary.days.length > 0 && <Trend days={summary.days} />}
      <BalanceProof summary={summary} />
      <div class="columns">
        <Ageing summary={summary} />
        <RiskLabels summary={summary} />
      </div>
      {summary.merchants.some(({ merchant }) => merchant !== null) && <Merchants summary={summary} />}
    </Page>
  );
}
