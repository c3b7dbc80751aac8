import type { VNode } from 'preact';
import type { FileOverview } from '../../src/api/types';
import { formatBytes, plural } from '../../src/common/format';
import { TableRows } from '../grid/table-rows';
import { useQuery, useRemembered } from '../shared/hooks';
import { Header } from '../shared/layout';
import { mount } from '../shared/mount';
import { EmptyState, Loaded } from '../shared/states';
import { Tabs } from '../shared/tabs';
import { ByteMapTab } from './byte-map-tab';
import type { Focus, TabId, TabProps } from './focus';
import { OverviewTab } from './overview-tab';
import { RowGroupsTab } from './row-groups-tab';
import { SchemaTab } from './schema-tab';
import { SkippingTab } from './skipping-tab';
import '../grid/grid.css';
import './inspector.css';

function RowsTab(): VNode {
  const query = useQuery('tableSchema', {});
  return <Loaded query={query}>{(schema) => <TableRows schema={schema} reload={query.retry} />}</Loaded>;
}

const TABS: { id: TabId; label: string; View: (props: TabProps) => VNode; needsChunks?: boolean }[] = [
  { id: 'overview', label: 'Overview', View: OverviewTab },
  { id: 'rows', label: 'Rows', View: RowsTab },
  { id: 'schema', label: 'Schema', View: SchemaTab },
  { id: 'row-groups', label: 'Row groups', View: RowGroupsTab, needsChunks: true },
  { id: 'byte-map', label: 'Byte map', View: ByteMapTab, needsChunks: true },
  { id: 'skipping', label: 'Data skipping', View: SkippingTab, needsChunks: true },
];

function FileTabs({ file }: { file: FileOverview }): VNode {
  const [stored, setFocus] = useRemembered<Focus>('focus', { tab: 'overview', rowGroup: 0, column: 0 });
  // The file may have been rewritten with fewer of either.
  const focus = {
    ...stored,
    rowGroup: stored.rowGroup < file.rowGroupCount ? stored.rowGroup : 0,
    column: stored.column < file.columns.length ? stored.column : 0,
  };
  const go = (change: Partial<Focus>): void => setFocus((before) => ({ ...before, ...change }));
  const tab = TABS.find(({ id }) => id === focus.tab);
  const hasChunks = file.rowGroupCount > 0 && file.columns.length > 0;
  return (
    <Tabs tabs={TABS.map(({ id, label }) => [id, label])} current={focus.tab} onChange={(id) => go({ tab: id })}>
      {tab && (hasChunks || !tab.needsChunks) ? (
        <tab.View file={file} focus={focus} go={go} />
      ) : (
        <EmptyState icon="layers" heading="This file has no column chunks" />
      )}
    </Tabs>
  );
}

function Inspector(): VNode {
  const query = useQuery('overview', {});
  const { data } = query;
  return (
    <>
      <Header
        icon="file-binary"
        summary={
          data && [
            plural(data.rowsInRowGroups, 'row'),
            plural(data.schema.length, 'column'),
            plural(data.rowGroupCount, 'row group'),
            formatBytes(data.bytes),
          ]
        }
      />
      <Loaded query={query} label="Reading the footer">
        {(file) => <FileTabs file={file} />}
      </Loaded>
    </>
  );
}

mount(<Inspector />);
