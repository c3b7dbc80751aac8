import type { VNode } from 'preact';
import type { RewriteInfo, VacuumResult } from '../../src/api/types';
import { formatBytes, plural, showControls } from '../../src/common/format';
import { Button, Select, ToolButton } from '../shared/controls';
import { counted, numeric } from '../shared/data-table';
import { useQuery, useRemembered } from '../shared/hooks';
import { Badge, Bytes, Page, Section } from '../shared/layout';
import { Listing } from '../shared/listing';
import { EmptyState, Loaded } from '../shared/states';
import { LeftAlone } from './remarks';
import { JobOutcome, type Job } from '../shared/use-job';
import { undoCommit } from './undo';

const PERIODS: [hours: number, text: string][] = [
  [720, 'older than 30 days'],
  [168, 'older than 7 days'],
  [24, 'older than a day'],
  [0, 'of any age'],
];
const OPERATIONS: Record<RewriteInfo['operation'], string> = {
  optimize: 'optimize',
  compact: 'stream',
  retain: 'retention',
  archive: 'archive',
  undo: 'undo',
};

function Rewrites({
  plan: { kept, expired },
  onUndo,
}: {
  plan: VacuumResult;
  onUndo: (commit: string) => void;
}): VNode {
  return (
    <Listing<RewriteInfo>
      title="Rewrites"
      hint="Each keeps the files that it replaced, and can be undone until they are vacuumed."
      items={[...kept, ...expired]}
      columns={[
        {
          heading: 'When',
          cell: ({ committedAt }) => (
            <span title={committedAt}>
              {new Date(committedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })}
            </span>
          ),
        },
        {
          heading: 'What',
          wrap: true,
          cell: ({ operation, description }) => (
            <>
              <Badge>{OPERATIONS[operation]}</Badge>
              {showControls(description)}
            </>
          ),
        },
        counted('Retired files', ({ files }) => files),
        numeric('Size', ({ bytes }) => <Bytes value={bytes} />),
        numeric(
          'Action',
          ({ id, operation }) =>
            operation !== 'undo' && (
              <ToolButton icon="discard" onClick={() => onUndo(id)}>
                Undo
              </ToolButton>
            ),
        ),
      ]}
    />
  );
}

export function HistoryTab({ job, onChanged }: { job: Job; onChanged: () => void }): VNode {
  const [retentionHours, setRetention] = useRemembered('history.retention', 168);
  const query = useQuery('planVacuum', { retentionHours });
  const vacuum = (): void =>
    void job
      .start(
        'Vacuuming',
        'vacuum',
        { retentionHours },
        ({ files, bytes }) => `Deleted ${plural(files, 'retired file')}, ${formatBytes(bytes)}.`,
      )
      .then(onChanged);
  return (
    <Loaded query={query} label="Reading the history">
      {(plan) => (
        <Page id="history">
          <JobOutcome job={job} />
          {plan.kept.length + plan.expired.length === 0 ? (
            <EmptyState icon="history" heading="No retired files">
              <p class="muted">
                A rewrite appears here, with its undo, for as long as the files that it replaced are kept.
              </p>
            </EmptyState>
          ) : (
            <>
              <Rewrites plan={plan} onUndo={(commit) => void undoCommit(job, commit).then(onChanged)} />
              <Section title="Vacuum" hint="Deletes retired files for good.">
                <div class="row">
                  Retired files
                  <Select label="Retention period" value={retentionHours} options={PERIODS} onChange={setRetention} />
                  <Button disabled={plan.expired.length === 0} onClick={vacuum}>
                    {plan.expired.length === 0
                      ? 'None to delete'
                      : `Delete ${plural(plan.files, 'file')}, ${formatBytes(plan.bytes)}…`}
                  </Button>
                </div>
              </Section>
            </>
          )}
          <LeftAlone problems={plan.problems} />
        </Page>
      )}
    </Loaded>
  );
}
