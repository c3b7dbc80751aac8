import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { CacheSettings, CacheStatus } from '../../src/api/types';
import { formatBytes, formatCount, formatPercent, MB, plural, showControls } from '../../src/common/format';
import { Button, Select, ToolButton } from '../shared/controls';
import { DataTable, numeric } from '../shared/data-table';
import { Setting } from '../shared/fields';
import { useQuery } from '../shared/hooks';
import { onAsked, perform } from '../shared/host';
import { Bytes, Header, Page, Section, Stats } from '../shared/layout';
import { mount } from '../shared/mount';
import { Loaded } from '../shared/states';
import { JobOutcome, useJob, type Job } from '../shared/use-job';
import '../shared/workbench.css';

const REFRESH_MS = 3000;
const EVICTIONS: [CacheSettings['eviction'], string][] = [
  ['lru', 'Least recently used'],
  ['lfu', 'Least often used'],
  ['ttl', 'Oldest, and all past an age'],
];

function Limits({
  settings,
  onChange,
}: {
  settings: CacheSettings;
  onChange: (change: Partial<CacheSettings>) => void;
}): VNode {
  const amount = (
    key: 'memoryBytes' | 'diskBytes' | 'ttlHours',
    title: string,
    offered: number[],
    text: (value: number) => string,
  ): VNode => (
    <Setting title={title}>
      <Select
        label={title}
        value={settings[key]}
        options={[...new Set([...offered, settings[key]])].sort((a, b) => a - b).map((value) => [value, text(value)])}
        onChange={(value) => onChange({ [key]: value })}
      />
    </Setting>
  );
  const megabytes = (...sizes: number[]): number[] => sizes.map((size) => size * MB);
  return (
    <form class="options" aria-label="Limits">
      {amount('memoryBytes', 'Memory limit', megabytes(0, 32, 128, 512, 2048), formatBytes)}
      {amount('diskBytes', 'Disk limit', megabytes(0, 512, 2048, 10_240, 51_200, 204_800), formatBytes)}
      <Setting title="What goes first">
        <Select
          label="What goes first"
          value={settings.eviction}
          options={EVICTIONS}
          onChange={(eviction) => onChange({ eviction })}
        />
      </Setting>
      {settings.eviction === 'ttl' &&
        amount('ttlHours', 'Kept for', [1, 6, 24, 168, 720], (hours) => plural(hours, 'hour'))}
    </form>
  );
}

function Cache({ status, job, reload }: { status: CacheStatus; job: Job; reload: () => void }): VNode {
  const { settings, hitRate, pins } = status;
  return (
    <div class="workbench">
      <Limits
        settings={settings}
        onChange={(change) => void job.start('Saving', 'configureCache', change).then(reload)}
      />
      <div class="outcome">
        <JobOutcome job={job} />
        <Stats
          items={[
            [
              'Hit rate',
              hitRate === null ? '–' : formatPercent(hitRate, 1),
              `Blocks: ${formatCount(status.memoryHits)} from memory, ${formatCount(status.diskHits)} from disk, ${formatCount(status.misses)} fetched`,
            ],
            [
              'Requests',
              formatCount(status.listRequests + status.getRequests),
              `${formatCount(status.listRequests)} LIST, ${formatCount(status.getRequests)} GET, ${plural(status.retries, 'retry', 'retries')}`,
            ],
            ['Fetched', formatBytes(status.bytesFetched)],
            ['On disk', formatBytes(status.bytesOnDisk), `of ${formatBytes(settings.diskBytes)}`],
          ]}
        />
        <Section title="Pinned tables" hint="They are kept whatever else is read.">
          {pins.length > 0 && (
            <DataTable<CacheStatus['pins'][number]>
              label="Pinned tables"
              items={pins}
              columns={[
                { heading: 'Table', wrap: true, cell: ({ url }) => showControls(url) },
                numeric('Size', ({ bytes }) => <Bytes value={bytes} />),
                numeric('Action', ({ url }) => (
                  <ToolButton
                    icon="pinned"
                    onClick={() => void job.start('Unpinning', 'unpin', { path: url }).then(reload)}
                  >
                    Unpin
                  </ToolButton>
                )),
              ]}
            />
          )}
        </Section>
        <div class="row">
          <Button onClick={() => perform({ name: 'pinTable' })}>Pin a table…</Button>
          <Button onClick={() => void job.start('Clearing', 'clearCache', {}).then(reload)}>
            Clear the rest, and the counts
          </Button>
        </div>
      </div>
    </div>
  );
}

function CacheView(): VNode {
  const query = useQuery('cacheStatus', {});
  const { retry, loading } = query;
  const job = useJob();
  useEffect(() => onAsked(retry), [retry]);
  useEffect(() => {
    const timer = loading ? undefined : setTimeout(retry, REFRESH_MS);
    return () => clearTimeout(timer);
  }, [loading, retry]);
  return (
    <>
      <Header icon="cloud" summary={['what was read from S3, kept while its ETag stays the same']} />
      <Loaded query={query} label="Reading the cache">
        {(status) => (
          <Page id="cache">
            <Cache status={status} job={job} reload={retry} />
          </Page>
        )}
      </Loaded>
    </>
  );
}

mount(<CacheView />);
