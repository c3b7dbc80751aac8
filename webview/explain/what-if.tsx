import type { VNode } from 'preact';
import type { Layout, RowColumn } from '../../src/api/types';
import { formatBytes, plural, quoted } from '../../src/common/format';
import { BeforeAfter } from '../shared/before-after';
import { Button, Select } from '../shared/controls';
import { ColumnList, Setting } from '../shared/fields';
import { useQuery, useRemembered } from '../shared/hooks';
import { perform, subject } from '../shared/host';
import { LoadingState, Notice, shortMessage } from '../shared/states';
import type { Scan } from './main';

const KINDS: [keyof Layout, string][] = [
  ['sortBy', 'sorted by'],
  ['zOrder', 'Z-ordered by'],
  ['partitionBy', 'partitioned by'],
];

interface Props {
  scan: Scan;
  columns: RowColumn[];
  bytesNow: number;
  isWritable: boolean;
}

export function WhatIf({ scan, columns, bytesNow, isWritable }: Props): VNode {
  const [kind, setKind] = useRemembered<keyof Layout>('whatIf.kind', 'sortBy');
  const [chosen, setChosen] = useRemembered<string[]>('whatIf.columns', []);
  const isPartitioning = kind === 'partitionBy';
  const offered = columns.filter((column) => !column.nested && (isPartitioning || !column.isPartition));
  const used = chosen.flatMap((name) => offered.find((column) => column.name === name) ?? []);
  const isByDay = (name: string): boolean =>
    isPartitioning && used.some((column) => column.name === name && column.type.startsWith('TIMESTAMP'));
  const layout = { [kind]: used.map(({ name }) => (isByDay(name) ? `day(${quoted(name)})` : quoted(name))) };
  const query = useQuery('explain', used.length > 0 ? { ...scan, whatIf: layout } : undefined, false);
  const estimate = query.data?.whatIf;
  const { path, partition, title } = subject;
  return (
    <Setting
      title="What if it were"
      hint={used.length === 0 ? 'A sample is rewritten that way, to estimate the same filter.' : undefined}
    >
      <Select label="Another layout" value={kind} options={KINDS} onChange={setKind} />
      <ColumnList
        label="Add a column to the layout"
        names={offered.map(({ name }) => name)}
        chosen={used.map(({ name }) => name)}
        onChange={setChosen}
        extra={(name) => isByDay(name) && <span class="muted">by day</span>}
      />
      {query.loading && <LoadingState query={query} label="Trying it on a sample" />}
      {query.failure && (
        <Notice kind={query.failure.code === 'cancelled' ? 'info' : 'error'}>{shortMessage(query.failure)}</Notice>
      )}
      {estimate && (
        <div class="stack estimate" role="status" aria-label="Estimate">
          <BeforeAfter labels={['Now', 'Then']} values={[bytesNow, estimate.bytes]} text={formatBytes} />
          <p class="muted hint">{`Estimated from ${plural(estimate.sampledRows, 'sampled row')}${estimate.partitions === null ? '' : `, in ${plural(estimate.partitions, 'partition')}`}.`}</p>
          {isWritable && (
            <Button onClick={() => perform({ name: 'openOptimizer', path, partition, title, options: layout })}>
              Plan this rewrite…
            </Button>
          )}
        </div>
      )}
    </Setting>
  );
}
