import type { VNode } from 'preact';
import type { SmallFileReport } from '../../src/api/types';
import { clip, formatBytes, formatCount, formatPercent, plural, showControls } from '../../src/common/format';
import { BeforeAfter } from '../shared/before-after';
import { Button, ToolButton } from '../shared/controls';
import { useQuery } from '../shared/hooks';
import { perform } from '../shared/host';
import { Header, Page, Section, Stats, tableName } from '../shared/layout';
import { mount } from '../shared/mount';
import { EmptyState, Loaded } from '../shared/states';
import { Histogram } from './histogram';
import { Problems, Tables, WorstPartitions } from './listings';
import { isCompactable, openOptimizer } from './partitions';
import { Treemap } from './treemap';
import './report.css';

const MAX_PARTITIONS = 1500;

function BeforeAndAfter({ report }: { report: SmallFileReport }): VNode {
  const { totals, settings, tables } = report;
  const worst = tables.find(isCompactable);
  return (
    <Section
      title="Compaction"
      hint={`To files of up to ${formatBytes(settings.targetFileBytes)}, within each partition.`}
    >
      <BeforeAfter
        labels={['Now', 'After (estimate)']}
        values={[totals.files, totals.filesAfter]}
        text={(files) => plural(files, 'file')}
      />
      {worst && (
        <div class="row">
          <Button primary onClick={() => openOptimizer(report, worst.path)}>
            {tables.length > 1 ? `Compact ${clip(tableName(worst.path), 40)}…` : 'Compact…'}
          </Button>
          <span class="muted">You see the plan first.</span>
        </div>
      )}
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
      <Tables report={report} />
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
