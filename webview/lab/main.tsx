import type { VNode } from 'preact';
import type { LabResult, Lookup, Measurement, Workload } from '../../src/api/types';
import { formatBytes, formatCount, formatDuration, plural, showControls } from '../../src/common/format';
import { BeforeAfter } from '../shared/before-after';
import { Button, Select, ToolButton } from '../shared/controls';
import { DataTable, numeric } from '../shared/data-table';
import { useQuery, useRemembered } from '../shared/hooks';
import { perform, subject } from '../shared/host';
import { Badge, Bytes, Header, Page, Section } from '../shared/layout';
import { mount } from '../shared/mount';
import { Loaded, Notice } from '../shared/states';
import { fineMs, Plot } from './plot';
import './lab.css';

const WORKLOADS: [Workload, string][] = [
  ['read-heavy', 'a read-heavy table'],
  ['balanced', 'a balanced table'],
  ['archive', 'an archive'],
];

function plan(options: NonNullable<typeof subject.options>): void {
  const { path, partition, title } = subject;
  perform({ name: 'openOptimizer', path, partition, title, options });
}

function Lookups({
  lookup,
  names,
  onColumn,
}: {
  lookup: Lookup;
  names: string[];
  onColumn: (name: string) => void;
}): VNode {
  const pair = (title: string, key: keyof Lookup['with'], text: (value: number) => string): VNode => (
    <div class="stack">
      <h3>{title}</h3>
      <BeforeAfter labels={['Without', 'With one']} values={[lookup.without[key], lookup.with[key]]} text={text} />
    </div>
  );
  const options = [...new Set([...names, lookup.column])].map((name): [string, string] => [name, showControls(name)]);
  return (
    <Section
      title="A search for one value, with and without a bloom filter"
      actions={<Select label="Column to search" value={lookup.column} options={options} onChange={onColumn} />}
    >
      <div class="lookups">
        {pair(`Row groups read, of ${formatCount(lookup.rowGroups)}`, 'rowGroupsRead', (count) => count.toFixed(1))}
        {pair('Time', 'ms', fineMs)}
        {pair('Size of the sample', 'bytes', formatBytes)}
      </div>
    </Section>
  );
}

function Measurements({ result, isWritable }: { result: LabResult; isWritable: boolean }): VNode {
  const [workload, setWorkload] = useRemembered('lab.workload', result.workload);
  const { name, choice, reason } = result.recommendations[workload];
  return (
    <>
      <Notice kind="pass">
        <div class="row" role="region" aria-label="Recommendation">
          For <Select label="Workload" value={workload} options={WORKLOADS} onChange={setWorkload} />
          <p class="recommended">
            <strong>{name}.</strong> {reason}
          </p>
          {isWritable && <Button primary onClick={() => plan(choice)}>{`Use ${name}…`}</Button>}
        </div>
      </Notice>
      <div class="lab-columns">
        <Plot measurements={result.measurements} recommended={name} />
        <Section title="Measurements" hint="Times compare fairly only within one library.">
          <DataTable<Measurement>
            label="Measurements"
            items={result.measurements}
            columns={[
              {
                heading: 'As',
                cell: (each) => (
                  <>
                    {each.name} {each.name === name && <Badge kind="pass">recommended</Badge>}
                  </>
                ),
              },
              numeric('Size', ({ bytes }) => <Bytes value={bytes} />),
              numeric('Write', ({ writeMs }) => formatDuration(writeMs)),
              numeric('Read', ({ readMs }) => fineMs(readMs)),
              {
                heading: 'By',
                cell: ({ by }) => (
                  <span class="muted" title={by}>
                    {by}
                  </span>
                ),
              },
              numeric(
                'Use',
                ({ choice: own, name: label }) =>
                  isWritable &&
                  own && <ToolButton icon="wand" label={`Plan a rewrite in ${label}`} onClick={() => plan(own)} />,
              ),
            ]}
          />
        </Section>
      </div>
      {result.notes.map((note) => (
        <Notice key={note}>{showControls(note)}</Notice>
      ))}
    </>
  );
}

function Lab(): VNode {
  const [lookupColumn, setLookupColumn] = useRemembered<string | undefined>('lab.column', undefined);
  const schema = useQuery('tableSchema', {}, false).data;
  const query = useQuery('lab', { lookupColumn }, false);
  const { data } = query;
  const names = (schema?.columns ?? [])
    .filter(({ nested, isPartition, type }) => !nested && !isPartition && type !== 'BOOLEAN')
    .map(({ name }) => name);
  const summary = data && [
    `${formatCount(data.sample.rows)} of ${plural(data.sample.tableRows, 'row')} measured`,
    `now in ${data.currentCodec ?? 'no codec'}`,
    ...(query.loading ? ['measuring again…'] : []),
  ];
  return (
    <>
      <Header icon="beaker" summary={summary}>
        <ToolButton icon="refresh" label="Measure again" disabled={query.loading} onClick={query.retry} />
      </Header>
      <Loaded query={query} label="Measuring">
        {(result) => (
          <Page id="lab">
            <Measurements result={result} isWritable={schema?.readOnly === null} />
            {result.lookup && <Lookups lookup={result.lookup} names={names} onColumn={setLookupColumn} />}
          </Page>
        )}
      </Loaded>
    </>
  );
}

mount(<Lab />);
