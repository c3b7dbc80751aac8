import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { Amount, VersionInfo, Versions } from '../../src/api/types';
import { plural, showControls } from '../../src/common/format';
import { DataTable, numeric, Pager } from '../shared/data-table';
import { useQuery, useRemembered } from '../shared/hooks';
import { perform } from '../shared/host';
import { Badge, Header, Moment, Page, Section } from '../shared/layout';
import { mount } from '../shared/mount';
import { EmptyState, Loaded } from '../shared/states';
import { VersionDetails } from './details';

const PAGE_SIZE = 12;

function amountText({ files, rows }: Amount): VNode | string {
  if (files === 0) return <span class="muted">–</span>;
  return `${plural(files, 'file')}${rows === null ? '' : `, ${plural(rows, 'row')}`}`;
}

function VersionList({
  page,
  offset,
  onPage,
}: {
  page: Versions;
  offset: number;
  onPage: (offset: number) => void;
}): VNode {
  const [wanted, select] = useRemembered('versions.selected', '');
  const selected = page.versions.find(({ version }) => version === wanted) ?? page.versions[0];
  if (!selected) return <EmptyState icon="history" heading="Nothing has been committed yet" />;
  return (
    <Page id="versions">
      <Section
        title="Versions"
        hint="Double-click one to see the table as it was."
        actions={<Pager offset={offset} size={PAGE_SIZE} total={page.total} noun="versions" onChange={onPage} />}
      >
        <DataTable<VersionInfo>
          label="Versions"
          items={page.versions}
          isSelected={(each) => each === selected}
          onSelect={({ version }) => select(version)}
          onActivate={({ version }) => perform({ name: 'openVersion', version })}
          columns={[
            {
              heading: page.format === 'iceberg' ? 'Snapshot' : 'Version',
              cell: ({ version, isCurrent, refs }) => (
                <span class="row">
                  {version}
                  {isCurrent && <Badge kind="pass">current</Badge>}
                  {refs.map((name) => (
                    <Badge key={name}>{showControls(name)}</Badge>
                  ))}
                </span>
              ),
            },
            { heading: 'When', cell: ({ committedAt }) => committedAt && <Moment iso={committedAt} /> },
            {
              heading: 'Operation',
              cell: ({ operation, changesRows }) => (
                <>
                  {showControls(operation)}
                  {!changesRows && <span class="muted"> · same rows</span>}
                </>
              ),
            },
            numeric('Added', ({ added }) => amountText(added)),
            numeric('Removed', ({ removed }) => amountText(removed)),
          ]}
        />
      </Section>
      <VersionDetails key={selected.version} info={selected} />
    </Page>
  );
}

function VersionsView(): VNode {
  const [offset, setOffset] = useRemembered('versions.offset', 0);
  const query = useQuery('versions', { offset, limit: PAGE_SIZE });
  // The last page stays while the next is read, so that the pager keeps the focus.
  const last = useRef<Versions>();
  const data = (last.current = query.data ?? last.current);
  return (
    <>
      <Header
        icon="history"
        summary={data && [data.format === 'iceberg' ? 'Iceberg' : 'Delta', plural(data.total, 'version')]}
      />
      <Loaded query={{ ...query, data }} label="Reading the log">
        {(page) => <VersionList page={page} offset={offset} onPage={setOffset} />}
      </Loaded>
    </>
  );
}

mount(<VersionsView />);
