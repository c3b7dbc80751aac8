import type { VNode } from 'preact';
import type { RetentionResult, RowColumn } from '../../src/api/types';
import { formatBytes, formatCount, plural, showControls } from '../../src/common/format';
import { Button, Select, TextField } from '../shared/controls';
import { counted, numeric } from '../shared/data-table';
import { useQuery, useRemembered, useSettled } from '../shared/hooks';
import { Bytes, Page, Stats } from '../shared/layout';
import { Listing } from '../shared/listing';
import { EmptyState, Loaded } from '../shared/states';
import { Setting } from '../shared/fields';
import { fromTo, LeftAlone, Notes } from './remarks';
import { JobOutcome, type Job } from '../shared/use-job';

const verbFor = ({ archive }: RetentionResult): string => (archive === null ? 'Retire' : 'Archive');

function Preview({ plan, onApply }: { plan: RetentionResult; onApply: (() => void) | undefined }): VNode {
  const { partitions, before, after, keptFrom, by, archive } = plan;
  if (partitions.length === 0) {
    return (
      <>
        <EmptyState icon="pass" heading="No partition is that old">
          <p class="muted">{showControls(`Going by ${by}, none ended before ${keptFrom}.`)}</p>
        </EmptyState>
        <Notes notes={plan.notes} />
      </>
    );
  }
  return (
    <>
      <Stats
        items={[
          ['Partitions that go', formatCount(partitions.length), showControls(`${by} before ${keptFrom}`)],
          ['Files', fromTo(before.files, after.files, formatCount)],
          ['Size', fromTo(before.bytes, after.bytes, formatBytes)],
          ['Rows', fromTo(before.rows, after.rows, formatCount)],
        ]}
      />
      <Notes notes={plan.notes} />
      <div class="row">
        <Button
          primary
          disabled={!onApply}
          onClick={() => onApply?.()}
        >{`${verbFor(plan)} ${plural(partitions.length, 'partition')}`}</Button>
        <span class="muted">
          {showControls(
            `${archive === null ? '' : `They are copied to ${archive} first. `}It can be undone until a vacuum.`,
          )}
        </span>
      </div>
      <Listing<RetentionResult['partitions'][number]>
        title="Partitions that go"
        items={partitions}
        columns={[
          { heading: 'Partition', cell: ({ partition }) => showControls(partition) },
          { heading: 'Last day', cell: ({ lastDay }) => lastDay },
          counted('Files', ({ files }) => files),
          counted('Rows', ({ rows }) => rows),
          numeric('Size', ({ bytes }) => <Bytes value={bytes} />),
        ]}
      />
      <LeftAlone problems={plan.leftAlone} />
    </>
  );
}

export function RetentionTab({ job, columns }: { job: Job; columns: RowColumn[] }): VNode {
  const [form, setForm] = useRemembered('retention.form', { days: '90', column: '', archive: '' });
  const isValid = /^\d{1,6}$/.test(form.days.trim());
  const [params, isCurrent] = useSettled(
    isValid
      ? {
          olderThanDays: Number(form.days),
          column: form.column || undefined,
          archive: form.archive.trim() || undefined,
        }
      : null,
  );
  const plan = useQuery('planRetention', params ?? undefined);
  const partitionColumns = columns.filter((column) => column.isPartition);
  const change = (changed: Partial<typeof form>): void => {
    setForm({ ...form, ...changed });
    job.dismiss();
  };
  // By the date of the preview, so that what goes is what was shown, even past midnight.
  const apply = ({ keptFrom }: RetentionResult): void =>
    void job.start(
      'Retiring',
      'retain',
      { ...params, olderThanDays: undefined, before: keptFrom },
      (result) => `${verbFor(result)}d ${plural(result.partitions.length, 'partition')}. History has the undo.`,
    );
  return (
    <Page id="retention">
      <div class="workbench">
        <form class="options" aria-label="Options" onSubmit={(event) => event.preventDefault()}>
          <Setting
            title="Days to keep"
            fault={isValid ? undefined : 'Give a whole number.'}
            hint="A partition goes once its last day is further back than this."
          >
            <TextField label="Days to keep" value={form.days} invalid={!isValid} onInput={(days) => change({ days })} />
          </Setting>
          {partitionColumns.length > 1 && (
            <Setting title="Age by">
              <Select
                label="Age by"
                value={form.column}
                options={[
                  ['', 'The column that holds dates'],
                  ...partitionColumns.map(({ name }): [string, string] => [name, showControls(name)]),
                ]}
                onChange={(column) => change({ column })}
              />
            </Setting>
          )}
          <Setting
            title="Archive"
            hint="A folder that gets a copy of each file first. A relative path starts beside the table."
          >
            <TextField
              label="Archive folder"
              placeholder="None: only retire"
              value={form.archive}
              onInput={(archive) => change({ archive })}
            />
          </Setting>
        </form>
        <div class="outcome" aria-label="Preview" role="region">
          <JobOutcome job={job} />
          {params && (
            <Loaded query={plan} label="Reading the partitions">
              {(data) => <Preview plan={data} onApply={isCurrent ? () => apply(data) : undefined} />}
            </Loaded>
          )}
        </div>
      </div>
    </Page>
  );
}
