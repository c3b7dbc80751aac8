import type { VNode } from 'preact';
import type { ChunkInfo, RowGroupInfo, RowGroupSummary } from '../../src/api/types';
import { at } from '../../src/common/errors';
import { formatBytes, formatCount } from '../../src/common/format';
import { counted, DataTable, numeric, Pager, pageStart } from '../shared/data-table';
import { useQuery } from '../shared/hooks';
import { Badge, Bytes, Page, Section } from '../shared/layout';
import { Loaded } from '../shared/states';
import { ChunkDetails } from './chunk-details';
import { pathText, ratioText, type TabProps } from './focus';
import { statisticsColumns } from './statistics';

const GROUPS_A_PAGE = 100;
const CHUNKS_A_PAGE = 25;

function RowGroupList({ file, focus, go }: TabProps): VNode {
  const offset = pageStart(focus.rowGroup, file.rowGroupCount, GROUPS_A_PAGE);
  const query = useQuery('rowGroups', { offset, limit: GROUPS_A_PAGE });
  return (
    <nav class="row-group-list">
      <Pager
        offset={offset}
        size={GROUPS_A_PAGE}
        total={file.rowGroupCount}
        noun="row groups"
        onChange={(rowGroup) => go({ rowGroup })}
      />
      <Loaded query={query}>
        {(groups) => (
          <DataTable<RowGroupSummary>
            label="Row groups"
            items={groups}
            isSelected={({ index }) => index === focus.rowGroup}
            onSelect={({ index }) => go({ rowGroup: index })}
            columns={[
              counted('#', (group) => group.index),
              counted('Rows', (group) => group.rows),
              numeric('Size', (group) => <Bytes value={group.compressedBytes} />),
            ]}
          />
        )}
      </Loaded>
    </nav>
  );
}

function Features({ chunk }: { chunk: ChunkInfo }): VNode {
  return (
    <>
      {chunk.encrypted && <Badge kind="warning">encrypted</Badge>}
      {chunk.dictionary === 'fallback' && (
        <Badge kind="warning" title="The dictionary filled up, and later pages do without it.">
          fallback
        </Badge>
      )}
      {chunk.hasBloomFilter && <Badge title="Has a bloom filter">bloom</Badge>}
      {chunk.hasOffsetIndex && <Badge title="Has a page index">index</Badge>}
    </>
  );
}

function describe({ firstRow, rows, compressedBytes, sortedBy }: RowGroupInfo): string {
  const order = sortedBy.map(
    (key) =>
      `${pathText(key)} ${key.descending ? 'descending' : 'ascending'}, nulls ${key.nullsFirst ? 'first' : 'last'}`,
  );
  const span = rows === 0 ? 'No rows' : `Rows ${formatCount(firstRow + 1)}–${formatCount(firstRow + rows)}`;
  return [
    span,
    formatBytes(compressedBytes),
    order.length > 0 ? `sorted by ${order.join('; ')}` : 'no sort order declared',
  ].join(' · ');
}

function Chunks({ group, focus, go }: { group: RowGroupInfo } & TabProps): VNode {
  const offset = pageStart(focus.column, group.columns.length, CHUNKS_A_PAGE);
  const chunk = at(group.columns, Math.min(focus.column, group.columns.length - 1));
  return (
    <>
      <Section
        title={`Row group ${formatCount(group.index)}`}
        hint={describe(group)}
        actions={
          <Pager
            offset={offset}
            size={CHUNKS_A_PAGE}
            total={group.columns.length}
            noun="columns"
            onChange={(column) => go({ column })}
          />
        }
      >
        <DataTable<ChunkInfo>
          label="Column chunks"
          items={group.columns.slice(offset, offset + CHUNKS_A_PAGE)}
          isSelected={(item) => item === chunk}
          onSelect={(item) => go({ column: group.columns.indexOf(item) })}
          columns={[
            { heading: 'Column', cell: (item) => <span title={pathText(item)}>{pathText(item)}</span> },
            numeric('Size', (item) => <Bytes value={item.compressedBytes} />),
            numeric('Ratio', ratioText),
            ...statisticsColumns(),
            { heading: 'Features', cell: (item) => <Features chunk={item} /> },
            { heading: 'Codec', cell: (item) => item.codec },
            { heading: 'Encodings', cell: (item) => item.encodings.join(', ') },
          ]}
        />
      </Section>
      <ChunkDetails key={`${group.index}:${focus.column}`} chunk={chunk} focus={focus} go={go} />
    </>
  );
}

export function RowGroupsTab(props: TabProps): VNode {
  const query = useQuery('rowGroup', { rowGroup: props.focus.rowGroup });
  return (
    <div class="row-groups">
      {props.file.rowGroupCount > 1 && <RowGroupList {...props} />}
      <Page id="row-groups">
        <Loaded query={query}>{(group) => <Chunks group={group} {...props} />}</Loaded>
      </Page>
    </div>
  );
}
