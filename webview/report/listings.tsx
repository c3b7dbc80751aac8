import type { VNode } from 'preact';
import type { PartitionReport, Problem, SmallFileReport, TableReport, Tally } from '../../src/api/types';
import { formatCount, showControls } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { counted, numeric, type TableColumn } from '../shared/data-table';
import { Badge, Bytes, tableName } from '../shared/layout';
import { Listing } from '../shared/listing';
import { isCompactable, openOptimizer, openRows, partitionName } from './partitions';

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
        numeric(
          'Fix',
          (partition) =>
            partition.mergeableFiles > 0 &&
            report.tables.some((table) => table.path === partition.table && isCompactable(table)) && (
              <ToolButton
                icon="wand"
                label={`Compact ${partitionName(partition)}…`}
                onClick={() => openOptimizer(report, partition.table, partition)}
              />
            ),
        ),
      ]}
    />
  );
}

export function Tables({ report }: { report: SmallFileReport }): VNode {
  return (
    <Listing<TableReport>
      title="Tables"
      hint="Skew is the largest partition's size over the median one's."
      items={report.tables}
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
        numeric(
          'Fix',
          (table) =>
            isCompactable(table) && (
              <ToolButton
                icon="wand"
                label={`Compact ${tableName(table.path)}…`}
                onClick={() => openOptimizer(report, table.path)}
              />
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
