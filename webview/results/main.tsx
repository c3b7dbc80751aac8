import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LakeCommand, ResultsSummary, RowFilter } from '../../src/api/types';
import { plural } from '../../src/common/format';
import { Button, TextField, ToolButton } from '../shared/controls';
import { useQuery, useRemembered } from '../shared/hooks';
import { perform } from '../shared/host';
import { Header } from '../shared/layout';
import { mount } from '../shared/mount';
import { EmptyState, Loaded } from '../shared/states';
import { Tabs } from '../shared/tabs';
import { ShowRows } from './figures';
import { Rows, type Listing } from './rows';
import { Summary } from './summary';
import './results.css';

type Tab = 'summary' | 'rows';

const start = (command: LakeCommand) => (): void => perform({ name: 'lakeCommand', command });

function NoResults(): VNode {
  return (
    <EmptyState icon="checklist" heading="Nothing has been reconciled here yet">
      <p>Pick your transactions and your statements, and see for each payment whether its money arrived.</p>
      <div class="row">
        <Button primary onClick={start('reconcile')}>
          Reconcile…
        </Button>
        <Button onClick={start('createDemo')}>Create a demo lake</Button>
      </div>
    </EmptyState>
  );
}

function termsOf({ asOf, tolerance, settlementDays, runTimestamp }: ResultsSummary): string[] {
  const ranAt = new Date(runTimestamp).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  return [`As of ${asOf}`, `tolerance ${tolerance}`, plural(settlementDays, 'settlement day'), `run ${ranAt}`];
}

function Results(): VNode {
  const query = useQuery('results', {});
  const [tab, setTab] = useRemembered<Tab>('tab', 'summary');
  const [listing, setListing] = useRemembered<Listing>('listing', { filter: { exceptions: true }, offset: 0 });
  const [search, setSearch] = useState(listing.filter.search ?? '');
  const showRows = (filter: RowFilter): void => {
    setSearch(filter.search ?? '');
    setListing({ filter, offset: 0 });
    setTab('rows');
  };
  const find = (): void =>
    showRows({ table: tab === 'rows' ? listing.filter.table : undefined, search: search.trim() });
  const exportExceptions = (): void =>
    perform({ name: 'exportResults', filter: { exceptions: true }, unmasked: false });
  const tabs: [Tab, string][] = [
    ['summary', 'Summary'],
    ['rows', 'Rows'],
  ];
  return (
    <ShowRows.Provider value={showRows}>
      <Header icon="checklist" summary={query.data && termsOf(query.data)}>
        {query.data && (
          <>
            <TextField
              label="Search by id"
              placeholder="Search by id (Enter)"
              value={search}
              onInput={setSearch}
              onEnter={find}
            />
            <ToolButton icon="export" onClick={exportExceptions}>
              Export exceptions
            </ToolButton>
            <ToolButton icon="play" label="Run the payments pipeline again" onClick={start('runPayments')} />
          </>
        )}
      </Header>
      {query.failure?.code === 'not-found' ? (
        <NoResults />
      ) : (
        <Loaded query={query} label="Adding up">
          {(summary) => (
            <Tabs tabs={tabs} current={tab} onChange={setTab}>
              {tab === 'summary' ? (
                <Summary summary={summary} />
              ) : (
                <Rows summary={summary} listing={listing} onChange={setListing} />
              )}
            </Tabs>
          )}
        </Loaded>
      )}
    </ShowRows.Provider>
  );
}

mount(<Results />);
