import type { VNode } from 'preact';
import type { RewriteInfo, VacuumResult } from '../../src/api/types';
import { formatBytes, plural, showControls } from '../../src/common/format';
import { Button, Select, ToolButton } from '../shared/controls';
import { counted, numeric } from '../shared/data-table';
import { useQuery, useRemembered } from '../shared/hooks';
import { Badge, Bytes, Moment, Page, Section } from '../shared/layout';
import { Listing } from '../shared/listing';
import { EmptyState, Loaded, Notice } from '../shared/states';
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
        { heading: 'When', cell: ({ committedAt }) => <Moment iso={committedAt} /> },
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

function periodsFor(ownHours: number): [number, string][] {
  const own: [number, string] = [ownHours, `older than ${plural(ownHours, 'hour')}`];
  return PERIODS.some(([hours]) => hours === ownHours) ? PERIODS : [own, ...PERIODS];
}

export function HistoryTab({ job, onChanged }: { job: Job; onChanged: () => void }): VNode {
  const [chosenHours, setRetention] = useRemembered<number | undefined>('history.retention', undefined);
  const standard = useQuery('planVacuum', {});
  const ownHours = standard.data?.retentionHours ?? 0;
  const params =
    chosenHours === undefined
      ? {}
      : {
          retentionHours: chosenHours,
          allowShortRetention: standard.data?.delta !== undefined && chosenHours < ownHours,
        };
  const chosen = useQuery('planVacuum', chosenHours === undefined || !standard.data ? undefined : params);
  const noun = standard.data?.delta ? 'unused file' : 'retired file';
  const vacuum = (): void =>
    void job
      .start(
        'Vacuuming',
        'vacuum',
        params,
        ({ files, bytes }) => `Deleted ${plural(files, noun)}, ${formatBytes(bytes)}.`,
      )
      .then(onChanged);
  return (
    <Loaded query={chosenHours === undefined || !standard.data ? standard : chosen} label="Reading the history">
      {(plan) => {
        const rewrites = plan.kept.length + plan.expired.length;
        const isDue = plan.expired.length + plan.files + (plan.delta?.logFiles ?? 0) > 0;
        return (
          <Page id="history">
            <JobOutcome job={job} />
            {rewrites > 0 && <Rewrites plan={plan} onUndo={(commit) => void undoCommit(job, commit).then(onChanged)} />}
            {rewrites === 0 && !isDue && !plan.delta?.keptFiles ? (
              <EmptyState icon="history" heading="No retired files">
                <p class="muted">
                  A rewrite appears here, with its undo, for as long as the files that it replaced are kept.
                </p>
              </EmptyState>
            ) : (
              <Section
                title="Vacuum"
                hint={
                  plan.delta
                    ? 'Deletes for good the files that the table no longer uses, and the expired end of its log.'
                    : 'Deletes retired files for good.'
                }
              >
                <div class="row">
                  {plan.delta ? 'Unused files' : 'Retired files'}
                  <Select
                    label="Retention period"
                    value={chosenHours ?? ownHours}
                    options={periodsFor(ownHours)}
                    onChange={setRetention}
                  />
                  <Button disabled={!isDue} onClick={vacuum}>
                    {isDue ? `Delete ${plural(plan.files, 'file')}, ${formatBytes(plan.bytes)}…` : 'None to delete'}
                  </Button>
                </div>
                {params.allowShortRetention && (
                  <Notice kind="warning">
                    {`The table keeps removed files for ${plural(ownHours, 'hour')}. Running queries and time travel rely on that.`}
                  </Notice>
                )}
              </Section>
            )}
            <LeftAlone problems={plan.problems} />
          </Page>
        );
      }}
    </Loaded>
  );
}
