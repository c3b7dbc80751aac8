import type { VNode } from 'preact';
import type { Consent, OptimizePlan, PlannedGroup } from '../../src/api/types';
import { sumBy } from '../../src/common/collections';
import { formatBytes, formatCount, plural, showControls } from '../../src/common/format';
import { Button, Checkbox } from '../shared/controls';
import { numeric } from '../shared/data-table';
import { Badge, Bytes, Stats } from '../shared/layout';
import { Listing } from '../shared/listing';
import { EmptyState, Notice } from '../shared/states';
import { fromTo, LeftAlone, Notes, SchemaChanges } from './remarks';

export type Consents = Partial<Record<Consent['option'], boolean>>;

const AGREEMENTS: Record<Consent['option'], string> = {
  allowTypeChanges: 'Allow these changes of type',
  allowManyFolders: 'Make this many folders',
};
const STRATEGIES = {
  merge: 'Row groups move to the new files without being decoded.',
  're-encode': 'DuckDB writes the rows again, in new row groups.',
};

interface Props {
  plan: OptimizePlan;
  consents: Consents;
  onConsent: (consents: Consents) => void;
  /** Undefined while the plan on screen is not that of the options. */
  onApply: (() => void) | undefined;
}

function Agreements({ plan: { needs, offer }, consents, onConsent }: Omit<Props, 'onApply'>): VNode {
  const box = (option: Consent['option']): VNode => (
    <Checkbox checked={consents[option] === true} onChange={(checked) => onConsent({ ...consents, [option]: checked })}>
      {AGREEMENTS[option]}
    </Checkbox>
  );
  return (
    <>
      {needs.map(({ option, message }) => (
        <Notice key={option} kind="warning">
          <div class="stack">
            {showControls(message)}
            {box(option)}
          </div>
        </Notice>
      ))}
      {offer && (
        <Notice>
          <div class="stack">
            {showControls(offer)}
            {box('allowTypeChanges')}
          </div>
        </Notice>
      )}
      {(['allowTypeChanges', 'allowManyFolders'] as const).map(
        (option) =>
          consents[option] && (
            <Notice key={option} kind="warning">
              {box(option)}
            </Notice>
          ),
      )}
    </>
  );
}

function Groups({ groups }: { groups: PlannedGroup[] }): VNode {
  return (
    <Listing<PlannedGroup>
      title="What is rewritten"
      items={groups}
      columns={[
        {
          heading: 'Partition',
          cell: ({ partition }) =>
            partition ? <span title={partition}>{showControls(partition)}</span> : <span class="muted">the table</span>,
        },
        numeric('Files', ({ files, filesAfter }) => fromTo(files, filesAfter, formatCount)),
        numeric('Size', ({ bytes }) => <Bytes value={bytes} />),
        { heading: 'Fixes', cell: ({ faults }) => faults.join(', '), wrap: true },
        { heading: 'Strategy', cell: ({ strategy }) => <Badge title={STRATEGIES[strategy]}>{strategy}</Badge> },
        { heading: 'Why', cell: ({ why }) => showControls(why), wrap: true },
      ]}
    />
  );
}

export function PlanView({ onApply, ...props }: Props): VNode {
  const { plan } = props;
  const { current, estimated, groups, spaceNeeded, freeBytes, untouchedFiles, folders } = plan;
  if (groups.length === 0) {
    return (
      <>
        <EmptyState icon="pass" heading="Nothing to do">
          <p class="muted">{`With these options, ${current.files === 1 ? 'the one file is fine as it is' : `all ${formatCount(current.files)} files are fine as they are`}.`}</p>
        </EmptyState>
        <Agreements {...props} />
        <Notes notes={plan.notes} />
        <LeftAlone problems={plan.leftAlone} />
      </>
    );
  }
  const spare = [
    freeBytes !== null && `${formatBytes(freeBytes)} free`,
    spaceNeeded.temporary > 0 && `up to ${formatBytes(spaceNeeded.temporary)} more to sort`,
  ];
  return (
    <>
      <Stats
        items={[
          [
            'Files',
            fromTo(current.files, estimated.files, formatCount),
            folders === null ? `${formatCount(untouchedFiles)} untouched` : `in ${plural(folders, 'new partition')}`,
          ],
          [
            'Size',
            fromTo(current.bytes, estimated.bytes, formatBytes),
            estimated.sampled ? 'estimated from a sample' : 'estimated',
          ],
          ['Rows', formatCount(current.rows), 'verified first'],
          ['Space needed', formatBytes(spaceNeeded.table), spare.filter(Boolean).join('; ')],
        ]}
      />
      <Agreements {...props} />
      <div class="row">
        <Button primary disabled={!onApply || plan.needs.length > 0} onClick={() => onApply?.()}>
          {`Rewrite ${plural(
            sumBy(groups, (group) => group.files),
            'file',
          )}`}
        </Button>
        <span class="muted">Nothing is written until then. The originals are kept, so it can be undone.</span>
      </div>
      <SchemaChanges plan={plan} />
      <Notes notes={plan.notes} />
      <Groups groups={groups} />
      <LeftAlone problems={plan.leftAlone} />
    </>
  );
}
