import type { VNode } from 'preact';
import type { Diff } from '../../src/api/types';
import { plural, showControls } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { ColumnList } from '../shared/fields';
import { useQuery, useRemembered } from '../shared/hooks';
import { perform } from '../shared/host';
import { Header, Page } from '../shared/layout';
import { mount } from '../shared/mount';
import { ProblemNotice } from '../shared/problems';
import { Loaded, Notice } from '../shared/states';
import { Tabs } from '../shared/tabs';
import { LayoutAndStatistics, SchemaChanges } from './metadata';
import { RowChanges } from './rows';
import '../shared/workbench.css';
import './diff.css';

type TabName = 'rows' | 'schema' | 'layout';

function Comparison(): VNode {
  const [tab, setTab] = useRemembered<TabName>('diff.tab', 'rows');
  const [key, setKey] = useRemembered<string[]>('diff.key', []);
  // The footers answer at once, and the rows may take minutes.
  const footers = useQuery('diff', { rows: false });
  const whole = useQuery('diff', footers.data && { key });
  const changes = footers.data?.schema.length ?? 0;
  const tabs: [TabName, string][] = [
    ['rows', 'Rows'],
    ['schema', changes > 0 ? `Schema (${changes})` : 'Schema'],
    ['layout', 'Layout and statistics'],
  ];
  const rowsTab = ({ sharedColumns }: Diff): VNode => (
    <>
      <div class="row key">
        <strong>Key</strong>
        <ColumnList label="Add a key column" names={sharedColumns} chosen={key} onChange={setKey} />
        {key.length === 0 && <span class="muted">Without one, a changed row counts as one removed and one added.</span>}
      </div>
      <Loaded query={whole} label="Comparing rows">
        {({ same, rows, notes }) => (
          <>
            {same && <Notice kind="pass">The two hold the same data.</Notice>}
            {changes > 0 && !same && rows && (
              <Notice>{`The schemas differ. Rows are compared in the ${plural(rows.columns.length, 'column')} that both have.`}</Notice>
            )}
            {notes.map((note) => (
              <Notice key={note}>{showControls(note)}</Notice>
            ))}
            {rows && <RowChanges rows={rows} />}
          </>
        )}
      </Loaded>
    </>
  );
  return (
    <>
      <Header icon="git-compare">
        <ToolButton icon="arrow-swap" label="Swap the sides" onClick={() => perform({ name: 'swapSides' })} />
      </Header>
      <Tabs tabs={tabs} current={tab} onChange={setTab}>
        <Loaded query={footers} label="Reading footers">
          {(diff) => (
            <Page id={tab}>
              <ProblemNotice
                problems={diff.problems}
                summary={`${plural(diff.problems.length, 'file')} could not be read, so rows may be missing.`}
              />
              {tab === 'rows' && rowsTab(diff)}
              {tab === 'schema' && <SchemaChanges changes={diff.schema} />}
              {tab === 'layout' && <LayoutAndStatistics diff={diff} />}
            </Page>
          )}
        </Loaded>
      </Tabs>
    </>
  );
}

mount(<Comparison />);
