import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Cost, CostLine, Prices } from '../../src/api/types';
import { sumBy } from '../../src/common/collections';
import { costOf } from '../../src/common/costs';
import { formatDollars } from '../../src/common/format';
import { Button, TextField } from '../shared/controls';
import { counted, DataTable, numeric, Pager, pageStart } from '../shared/data-table';
import { Setting } from '../shared/fields';
import { useRemembered } from '../shared/hooks';
import { call, perform } from '../shared/host';
import { Bytes, Section, Stats, tableName } from '../shared/layout';
import type { AdviceProps } from './findings';

const TABLES_SHOWN = 8;
const LABELS: Record<keyof Prices, string> = {
  readsPerDay: 'Reads of each table a day',
  storagePerGbMonth: 'Storage, $ a GB-month',
  coldStoragePerGbMonth: 'Cold storage, $ a GB-month',
  listPer1000: '$ for 1,000 LIST requests',
  getPer1000: '$ for 1,000 GET requests',
  computePerHour: 'Compute, $ an hour',
  secondsPerFile: 'Seconds to open a file',
  megabytesPerSecond: 'MB scanned a second',
};
const NAMES = Object.keys(LABELS) as (keyof Prices)[];

const isPrice = (name: keyof Prices, text: string): boolean =>
  /^\s*(\d{1,9}\.?\d*|\.\d+)\s*$/.test(text) && (name !== 'megabytesPerSecond' || Number(text) > 0);

function Arithmetic({ title, hint, cost }: { title: string; hint: string; cost: Cost }): VNode {
  return (
    <Section title={title} hint={hint}>
      <DataTable<CostLine>
        label={title}
        items={cost.lines}
        columns={[
          { heading: 'For', cell: (line) => line.name },
          { heading: 'Arithmetic', cell: (line) => <span class="mono">{line.arithmetic}</span>, wrap: true },
          numeric('A month', (line) => formatDollars(line.dollars)),
        ]}
      />
    </Section>
  );
}

export function Costs({ advice, onSaving }: AdviceProps): VNode {
  const [typed, setTyped] = useRemembered<Partial<Record<keyof Prices, string>>>('costs.typed', {});
  const [chosen, choose] = useState<string>();
  const [wanted, setOffset] = useState(0);
  const changes = Object.fromEntries(
    NAMES.flatMap((name) => {
      const text = typed[name] ?? '';
      return isPrice(name, text) && Number(text) !== advice.prices[name] ? [[name, Number(text)]] : [];
    }),
  );
  const tables = advice.tables.map((table) => {
    const prices = {
      ...advice.prices,
      ...changes,
      ...(table.readsPerDay !== null && { readsPerDay: table.readsPerDay }),
    };
    const cost = costOf(table.usage, prices);
    const fixes = advice.findings
      .filter((finding) => finding.table === table.table && finding.gain.dollarsPerMonth !== 0)
      .map((finding) => ({ finding, cost: costOf(finding.usageAfter, prices) }));
    return { ...table, cost, fixes, least: Math.min(cost.dollars, ...fixes.map((fix) => fix.cost.dollars)) };
  });
  const shown = tables.find(({ table }) => table === chosen) ?? tables[0];
  const offset = pageStart(wanted, tables.length, TABLES_SHOWN);
  const [now, least] = [sumBy(tables, ({ cost }) => cost.dollars), sumBy(tables, (table) => table.least)];
  return (
    <div class="workbench">
      <form class="options" aria-label="Prices" onSubmit={(event) => event.preventDefault()}>
        {NAMES.map((name) => {
          const text =
            typed[name] ??
            advice.prices[name].toLocaleString('en-US', { useGrouping: false, maximumFractionDigits: 12 });
          const fault = isPrice(name, text) ? undefined : 'Give a number, such as 0.5.';
          return (
            <Setting key={name} title={LABELS[name]} fault={fault}>
              <TextField
                label={LABELS[name]}
                placeholder=""
                value={text}
                invalid={fault !== undefined}
                onInput={(value) => setTyped({ ...typed, [name]: value })}
              />
            </Setting>
          );
        })}
        <div class="row">
          <Button
            disabled={Object.keys(changes).length === 0}
            onClick={() => onSaving(call('savePrices', { prices: changes }))}
          >
            Save in lakescope.yaml
          </Button>
          <Button onClick={() => perform({ name: 'exportLifecycle' })}>S3 lifecycle policy…</Button>
        </div>
      </form>
      <div class="outcome" role="region" aria-label="Costs">
        <Stats
          items={[
            ['A month, now', formatDollars(now), 'an estimate, as if on S3'],
            ["With each table's best fix", formatDollars(least), `${formatDollars(now - least)} less`],
          ]}
        />
        <Section
          title="Tables"
          hint="Select one for its arithmetic."
          actions={
            <Pager offset={offset} size={TABLES_SHOWN} total={tables.length} noun="tables" onChange={setOffset} />
          }
        >
          <DataTable<(typeof tables)[number]>
            label="Tables"
            items={tables.slice(offset, offset + TABLES_SHOWN)}
            isSelected={(table) => table === shown}
            onSelect={({ table }) => choose(table)}
            columns={[
              { heading: 'Table', cell: ({ table }) => tableName(table) },
              counted('Files', (table) => table.files),
              numeric('Size', ({ bytes }) => <Bytes value={bytes} />),
              numeric('Now', ({ cost }) => formatDollars(cost.dollars)),
              numeric('After its best fix', (table) =>
                table.least < table.cost.dollars ? formatDollars(table.least) : <span class="muted">–</span>,
              ),
            ]}
          />
        </Section>
        {shown && (
          <Arithmetic
            title={`${tableName(shown.table)}, now`}
            hint={formatDollars(shown.cost.dollars)}
            cost={shown.cost}
          />
        )}
        {shown?.fixes.map(({ finding, cost }) => (
          <Arithmetic
            key={finding.rule}
            title={`After mending ${finding.rule}`}
            hint={formatDollars(cost.dollars)}
            cost={cost}
          />
        ))}
      </div>
    </div>
  );
}
