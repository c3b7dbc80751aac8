import { hierarchy, treemap, type HierarchyRectangularNode } from 'd3-hierarchy';
import type { VNode } from 'preact';
import { useMemo, useRef, useState } from 'preact/hooks';
import type { PartitionReport, SmallFileReport } from '../../src/api/types';
import { groupBy, sumBy } from '../../src/common/collections';
import { formatBytes, formatCount, plural, showControls } from '../../src/common/format';
import { Select } from '../shared/controls';
import { useRemembered, useSize } from '../shared/hooks';
import { roveFocus } from '../shared/keys';
import { Section, Swatch, tableName } from '../shared/layout';
import { openRows, partitionName, removableShare } from './partitions';

const TABLE_LABEL_HEIGHT = 17;
/** Narrower tiles get no label. */
const LABEL_WIDTH = 44;

type Measure = 'files' | 'bytes';

interface Tile {
  label: string;
  size?: number;
  partition?: PartitionReport;
  children?: Tile[];
}

function tilesOf(report: SmallFileReport, measure: Measure): Tile {
  const byTable = groupBy(report.partitions, (partition) => partition.table);
  const tables = [...byTable].map(([path, partitions]): Tile => {
    const children = partitions.map((partition): Tile => ({
      label: showControls(partition.label) || tableName(path),
      size: partition[measure],
      partition,
    }));
    // The report lists only the worst partitions; the others still take their true share of the area.
    const rest =
      (report.tables.find((table) => table.path === path)?.[measure] ?? 0) -
      sumBy(partitions, (partition) => partition[measure]);
    return {
      label: tableName(path),
      children: rest > 0 ? [...children, { label: 'other partitions', size: rest }] : children,
    };
  });
  const others = sumBy(report.tables, (table) => (byTable.has(table.path) ? 0 : table[measure]));
  return { label: '', children: others > 0 ? [...tables, { label: 'other tables', size: others }] : tables };
}

const hasHeading = (node: HierarchyRectangularNode<Tile>): boolean =>
  node.depth === 1 &&
  node.x1 - node.x0 > LABEL_WIDTH &&
  (node.parent?.children?.length ?? 0) > 1 &&
  (node.children?.length ?? 0) > 1 &&
  node.y1 - node.y0 > 2.5 * TABLE_LABEL_HEIGHT;

function fill(share: number | undefined): string {
  if (share === undefined) return 'var(--surface)';
  const [hue, strength] = share === 0 ? ['var(--blue)', 30] : ['var(--amber)', 14 + 26 * share ** 8];
  return `color-mix(in srgb, ${hue} ${strength}%, var(--vscode-editor-background))`;
}

function describe(partition: PartitionReport): string {
  const { files, filesAfter, bytes, medianBytes } = partition;
  const outlook = filesAfter < files ? `${formatCount(filesAfter)} after compaction` : 'nothing to compact';
  return `${partitionName(partition)} · ${plural(files, 'file')}, ${outlook} · ${formatBytes(bytes)}, median file ${formatBytes(medianBytes)}`;
}

export function Treemap({ report }: { report: SmallFileReport }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(frame);
  const [measure, setMeasure] = useRemembered<Measure>('treemap.measure', 'files');
  const [pointed, setPointed] = useState<PartitionReport>();
  const root = useMemo(() => {
    const tiles = hierarchy(tilesOf(report, measure))
      .sum((tile) => tile.size ?? 0)
      .sort((a, b) => (b.value ?? 0) - (a.value ?? 0));
    const layout = treemap<Tile>().size([width, height]).round(true);
    return layout
      .paddingInner((node) => (node.depth === 0 ? 4 : 1))
      .paddingTop((node) => (hasHeading(node) ? TABLE_LABEL_HEIGHT : 0))(tiles);
  }, [report, measure, width, height]);
  const box = ({ x0, x1, y0, y1 }: HierarchyRectangularNode<Tile>): Record<string, number> => ({
    left: x0,
    top: y0,
    width: x1 - x0,
    height: y1 - y0,
  });
  const leaves = root.leaves();
  const tabStop = leaves.find((leaf) => leaf.data.partition);

  return (
    <Section
      title="Partitions"
      actions={
        <>
          <span>
            <Swatch color={fill(1)}>compaction helps</Swatch>
            <Swatch color={fill(0)}>nothing to merge</Swatch>
          </span>
          <Select<Measure>
            label="Area shows"
            value={measure}
            options={[
              ['files', 'Area: files'],
              ['bytes', 'Area: bytes'],
            ]}
            onChange={setMeasure}
          />
        </>
      }
    >
      <div
        ref={frame}
        class="treemap"
        role="group"
        aria-label="Treemap of partitions"
        onKeyDown={(event) => roveFocus(event, 'button:enabled', 'both')}
      >
        {root.children?.filter(hasHeading).map((table) => (
          <span key={table.data.label} class="treemap-table cut" style={{ ...box(table), height: TABLE_LABEL_HEIGHT }}>
            {table.data.label}
          </span>
        ))}
        {leaves.map((leaf, index) => {
          const { partition, label } = leaf.data;
          const point = (): void => setPointed(partition);
          const values = label.replace(/(^|\/)[^/=]+=/g, '$1');
          const figure =
            partition && (measure === 'files' ? plural(partition.files, 'file') : formatBytes(partition.bytes));
          return (
            <button
              key={index}
              type="button"
              class="tile"
              style={{ ...box(leaf), background: fill(partition && removableShare(partition)) }}
              disabled={!partition}
              tabIndex={leaf === tabStop ? 0 : -1}
              aria-label={partition ? `${values} ${figure ?? ''}. ${describe(partition)}` : label}
              onPointerEnter={point}
              onFocus={point}
              onClick={() => {
                if (partition) openRows(report, partition);
              }}
            >
              {leaf.x1 - leaf.x0 > LABEL_WIDTH && leaf.y1 - leaf.y0 > 17 && <span class="cut">{values}</span>}
              {partition && leaf.x1 - leaf.x0 > LABEL_WIDTH && leaf.y1 - leaf.y0 > 33 && (
                <span class="cut"> {figure}</span>
              )}
            </button>
          );
        })}
      </div>
      <p class="readout">
        {pointed ? describe(pointed) : 'Point at a partition for its figures; click it to see its rows.'}
      </p>
    </Section>
  );
}
