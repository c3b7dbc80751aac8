import type { ComponentChildren, VNode } from 'preact';
import type { ColumnStatistics, Diff, LayoutFacts, SchemaDifference } from '../../src/api/types';
import { formatBytes, formatCount, showControls } from '../../src/common/format';
import type { TableColumn } from '../shared/data-table';
import { Badge, Facts, Section } from '../shared/layout';
import { Listing } from '../shared/listing';
import { EmptyState } from '../shared/states';
import { Change } from './change';

const FACTS: Record<keyof LayoutFacts, string> = {
  ...{ rows: 'Rows', bytes: 'Size', files: 'Files', rowGroups: 'Row groups', partitions: 'Partitions' },
  ...{ partitionColumns: 'Partitioned by', schemas: 'Schemas', codecs: 'Codecs', writers: 'Written by' },
};

const compared = (before: string, after: string): ComponentChildren =>
  before === after ? showControls(before) : <Change before={showControls(before)} after={showControls(after)} />;

export function SchemaChanges({ changes }: { changes: SchemaDifference[] }): VNode {
  if (changes.length === 0) return <EmptyState icon="pass" heading="The schemas are the same" />;
  return (
    <Listing
      title="Differences"
      items={changes}
      columns={[
        { heading: 'Column', cell: ({ column }) => showControls(column) },
        { heading: 'Change', cell: ({ change }) => change },
        {
          heading: 'From and to',
          wrap: true,
          cell: ({ before, after }) => <span class="mono">{compared(before ?? 'none', after ?? 'none')}</span>,
        },
        {
          heading: 'As one table',
          cell: ({ compatible }) => (
            <Badge kind={compatible ? 'pass' : 'warning'}>{compatible ? 'compatible' : 'not compatible'}</Badge>
          ),
        },
      ]}
    />
  );
}

export function LayoutAndStatistics({ diff: { layout, statistics } }: { diff: Diff }): VNode {
  const textOf = (name: string, value: string | number | string[] | null): string =>
    typeof value === 'number'
      ? (name === 'bytes' ? formatBytes : formatCount)(value)
      : Array.isArray(value)
        ? value.join(', ') || 'none'
        : (value ?? 'unknown');
  const column = (heading: string, name: keyof ColumnStatistics): TableColumn<Diff['statistics'][number]> => ({
    heading,
    wrap: true,
    cell: ({ a, b }) => compared(a ? textOf(name, a[name]) : 'none', b ? textOf(name, b[name]) : 'none'),
  });
  return (
    <>
      <Section title="Layout">
        <Facts
          items={(Object.keys(FACTS) as (keyof LayoutFacts)[]).map((name) => [
            FACTS[name],
            compared(textOf(name, layout.a[name]), textOf(name, layout.b[name])),
          ])}
        />
      </Section>
      <Listing
        title="Statistics"
        hint="From the footers."
        items={statistics}
        columns={[
          { heading: 'Column', cell: (each) => showControls(each.column) },
          column('Size', 'bytes'),
          column('Nulls', 'nulls'),
          column('Minimum', 'min'),
          column('Maximum', 'max'),
        ]}
      />
    </>
  );
}
