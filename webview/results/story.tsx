import type { ComponentChildren, VNode } from 'preact';
import type { Story, StoryRecord } from '../../src/api/types';
import { showControls } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { useQuery } from '../shared/hooks';
import { perform } from '../shared/host';
import { Badge, Facts, Section } from '../shared/layout';
import { Loaded, Notice } from '../shared/states';
import { headingOf, valueOf } from './columns';
import { wordsOf } from './text';

interface RecordsProps {
  title: string;
  records: StoryRecord[];
  /** The field that dates a record. */
  when: string;
  /** Only the latest usable record counts. */
  latestWins?: boolean;
}

const factsOf = (record: StoryRecord, leftOut: string[]): [string, ComponentChildren][] =>
  Object.entries(record)
    .filter(([name, value]) => value !== null && value !== '' && !leftOut.includes(name))
    .map(([name, value]) => [headingOf(name), valueOf(name, value)]);

function Records({ title, records, when, latestWins }: RecordsProps): VNode {
  const latest = records.find(({ unused }) => !unused);
  return (
    <Section title={title} hint={records.length === 0 ? 'None.' : undefined}>
      {records.map((record, index) => (
        <article key={index} class="record" title={record.file ?? undefined}>
          <div class="row">
            <h3 class="grow">{record[when] ?? 'No date'}</h3>
            {record.unused ? (
              <Badge kind="warning">Not used</Badge>
            ) : (
              latestWins && record !== latest && <Badge>Superseded</Badge>
            )}
          </div>
          {record.unused && <p class="muted">{showControls(record.unused)}</p>}
          <dl class="fields">
            {factsOf(record, [when, 'unused', 'file']).map(([label, value]) => (
              <div key={label}>
                <dt class="muted">{label}</dt>
                <dd>{value}</dd>
              </div>
            ))}
          </dl>
        </article>
      ))}
    </Section>
  );
}

function Told({ story, isException }: { story: Story; isException: (outcome: string) => boolean }): VNode {
  const { transaction, because } = story;
  const outcome = transaction?.outcome ?? '';
  return (
    <div class="page-content">
      {transaction ? (
        <>
          <Notice kind={isException(outcome) ? 'warning' : 'pass'}>
            <strong>{wordsOf(outcome)}.</strong> {because}
          </Notice>
          <Facts items={factsOf(transaction, ['outcome'])} />
        </>
      ) : (
        <Notice kind="warning">No usable transaction has this id.</Notice>
      )}
      {story.notes.map((note) => (
        <Notice key={note}>{showControls(note)}</Notice>
      ))}
      <Records title="Events" records={story.events} when="event_time" latestWins />
      <Records title="Statement lines" records={story.lines} when="posting_date" />
      <Records title="Fraud signals" records={story.signals} when="inference_time" latestWins />
    </div>
  );
}

interface StoryProps {
  id: string;
  unmasked: boolean;
  isException: (outcome: string) => boolean;
  onClose: () => void;
}

export function StoryPane({ id, unmasked, isException, onClose }: StoryProps): VNode {
  const query = useQuery('story', { id, unmasked });
  return (
    <aside class="story" aria-label="Story">
      <div class="toolbar">
        <h2 class="grow cut" title={id}>
          {showControls(id)}
        </h2>
        <ToolButton icon="copy" label="Copy the id" onClick={() => perform({ name: 'copy', text: id })} />
        <ToolButton icon="close" label="Close the story" onClick={onClose} />
      </div>
      <div class="page">
        <Loaded query={query} label="Reading the inputs">
          {(story) => <Told story={story} isException={isException} />}
        </Loaded>
      </div>
    </aside>
  );
}
