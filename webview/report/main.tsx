import type { VNode } from 'preact';
import type { SmallFileReport } from '../../src/api/types';
import { formatBytes, formatCount, formatPercent, plural, showControls } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { useQuery } from '../shared/hooks';
import { perform } from '../shared/host';
import { Header, Page, Section, Stats } from '../shared/layout';
import { mount } from '../shared/mount';
import { EmptyState, Loaded } from '../shared/states';
import { Histogram } from './histogram';
import { Problems, Tables, WorstPartitions } from './listings';
import { Treemap } from './treemap';
import './report.css';

const MAX_PARTITIONS = 1500;

function BeforeAndAfter({ report: { totals, settings } }: { report: SmallFileReport }): VNode {
  const bar = (label: string, files: number, color: string): VNode => (
    <>
      <dt class="muted">{label}</dt>
      <dd>
        <span style={{ width: `${(75 * files) / totals.files}%`, background: color }} />
        {plural(files, 'file')}
      </dd>
    </>
  );
  return (
    <Section
      title="Compaction"
      hint={`To files of up to ${formatBytes(settings.targetFileBytes)}, within each partition.`}
    >
      <dl class="before-after">
        {bar('Now', totals.files, totals.filesAfter < totals.files ? 'var(--amber)' : 'var(--blue)')}
        {bar('After (estimate)', totals.filesAfter, 'var(--blue)')}
      </dl>
    </Section>
  );
}

function Figures({ report }: { report: SmallFileReport }): VNode {
  const { totals, percentiles, settings } = report;
  return (
    <>
      <Stats
        items={[
          ['Files', formatCount(totals.files), `${formatBytes(totals.bytes)} in all`],
          [
            'Small files',
            formatCount(totals.smallFiles),
            `${formatPercent(totals.smallFiles, totals.files)} are under ${formatBytes(settings.smallFileBytes)}`,
          ],
          ['After compaction', formatCount(totals.filesAfter), 'files, estimated'],
          ['Median file', formatBytes(percentiles?.median ?? 0), `target ${formatBytes(settings.targetFileBytes)}`],
          ['Tiny row groups', formatCount(totals.tinyRowGroups), `of ${formatCount(totals.rowGroups)}`],
        ]}
      />
      <div class="columns">
        <div class="stack">
          <Section title="Findings">
            <ul class="findings">
              {report.findings.map((finding) => (
                <li key={finding}>{showControls(finding)}</li>
              ))}
            </ul>
          </Section>
          <BeforeAndAfter report={report} />
        </div>
        <Histogram report={report} />
      </div>
      <Treemap report={report} />
      <WorstPartitions report={report} />
      <Tables tables={report.tables} />
    </>
  );
}

function Report(): VNode {
  const query = useQuery('smallFiles', { maxPartitions: MAX_PARTITIONS });
  const { data } = query;
  const exportButton = (format: 'markdown' | 'json', label: string): VNode => (
    <ToolButton icon={format} disabled={!data} onClick={() => perform({ name: 'exportReport', format })}>
      {label}
    </ToolButton>
  );
  return (
    <>
      <Header
        icon="graph"
        summary={[
          'Small-file report',
          ...(data ? [plural(data.tables.length, 'table'), plural(data.totals.rows, 'row')] : []),
        ]}
      >
        {exportButton('markdown', 'Export Markdown')}
        {exportButton('json', 'Export JSON')}
        <ToolButton
          icon="settings-gear"
          label="Change the small and target sizes"
          onClick={() => perform({ name: 'openSettings' })}
        />
        <ToolButton icon="refresh" label="Measure again" onClick={query.retry} />
      </Header>
      <Loaded query={query} label="Measuring">
        {(report) => (
          <Page id="report">
            {report.totals.files > 0 ? (
              <Figures report={report} />
            ) : (
              <EmptyState icon="graph" heading="No readable Parquet files here" />
            )}
            {report.problems.length > 0 && <Problems problems={report.problems} />}
          </Page>
        )}
      </Loaded>
    </>
  );
}

mount(<Report />);
