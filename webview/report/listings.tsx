import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PartitionReport, Problem, SmallFileReport, TableReport, Tally } from '../../src/api/types';
import { formatCount, showControls } from '../../src/common/format';
import { counted, DataTable, numeric, Pager, pageStart, type TableColumn } from '../shared/data-table';
import { useRemembered } from '../shared/hooks';
import { Badge, Bytes, Section } from '../shared/layout';
import { openRows, partitionName, tableName } from './partitions';

const PAGE_SIZE = 15;

interface ListingProps<T> {
  title: string;
  hint?: string;
  items: T[];
  columns: TableColumn<T>[];
  onOpen?: (item: T) => void;
}

function Listing<T>({ title, hint, items, columns, onOpen }: ListingProps<T>): VNode {
  const [wanted, setOffset] = useRemembered(`report.${title}`, 0);
  const [selected, setSelected] = useState<T>();
  const offset = pageStart(wanted, items.length, PAGE_SIZE);
  const interaction = onOpen && {
    isSelected: (item: T) => item === selected,
    onSelect: (item: T) => setSelected(item),
    onActivate: onOpen,
  };
  return (
    <Section
      title={title}
      hint={hint}
      actions={
        <Pager offset={offset} size={PAGE_SIZE} total={items.length} noun={title.toLowerCase()} onChange={setOffset} />
      }
    >
      <DataTable label={title} items={items.slice(offset, offset + PAGE_SIZE)} columns={columns} {...interaction} />
    </Section>
  );
}

function tallyColumns<T extends Tally>(): TableColumn<T>[] {
  return [
    counted('Files', (item) => item.files),
    counted('After', (item) => item.filesAfter),
    counted('Small', (item) => item.smallFiles),
    counted('Tiny row groups', (item) => item.tinyRowGroups),
    counted('Rows', (item) => item.rows),
    numeric('Size', (item) => <Bytes value={item.bytes} />),
  ];
}

function Outlook({ partition }: { partition: PartitionReport }): VNode {
  if (partition.mergeableFiles > 0) return <Badge kind="warning">compact</Badge>;
  if (partition.loneSmallFiles > 0)
    return <Badge title="Compaction cannot fix a partition's only file.">only file</Badge>;
  return partition.smallFiles > 0 ? (
    <Badge title="No other small file fits with it.">nothing to merge</Badge>
  ) : (
    <Badge kind="pass">fine</Badge>
  );
}

export function WorstPartitions({ report }: { report: SmallFileReport }): VNode {
  const { partitions, partitionCount } = report;
  const cut =
    partitionCount > partitions.length
      ? ` The worst ${formatCount(partitions.length)} of ${formatCount(partitionCount)}; an export has all.`
      : '';
  return (
    <Listing<PartitionReport>
      title="Worst partitions"
      hint={`By how many files compaction would remove. Enter or a double click opens the rows.${cut}`}
      items={partitions}
      onOpen={(partition) => openRows(report, partition)}
      columns={[
        {
          heading: 'Partition',
          cell: (partition) => <span title={partitionName(partition)}>{partitionName(partition)}</span>,
        },
        { heading: 'Outlook', cell: (partition) => <Outlook partition={partition} /> },
        ...tallyColumns(),
        numeric('Median file', (partition) => <Bytes value={partition.medianBytes} />),
      ]}
    />
  );
}

export function Tables({ tables }: { tables: TableReport[] }): VNode {
  return (
    <Listing<TableReport>
      title="Tables"
      hint="Skew is the largest partition's size over the median one's."
      items={tables}
      columns={[
        { heading: 'Table', cell: (table) => tableName(table.path) },
        { heading: 'Format', cell: (table) => table.format },
        ...tallyColumns(),
        counted('Partitions', (table) => table.partitions),
        numeric('Skew', ({ skew }) =>
          skew ? (
            <span title={`Largest: ${skew.largest}`}>{`${skew.ratio.toFixed(1)}×`}</span>
          ) : (
            <span class="muted">–</span>
          ),
        ),
      ]}
    />
  );
}

export function Problems({ problems }: { problems: Problem[] }): VNode {
  return (
    <Listing<Problem>
      title="Problems"
      hint="These are not counted above."
      items={problems}
      columns={[
        { heading: 'Path', cell: (problem) => <span title={problem.path}>{showControls(problem.path)}</span> },
        { heading: 'Cause', cell: (problem) => problem.message, wrap: true },
      ]}
    />
  );
}
