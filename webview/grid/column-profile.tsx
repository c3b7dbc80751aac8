import type { VNode } from 'preact';
import type { ColumnProfile } from '../../src/api/types';
import { formatCount, formatPercent, plural, showControls } from '../../src/common/format';
import { useQuery } from '../shared/hooks';
import type { ViewParams } from '../shared/host';
import { Facts, Section } from '../shared/layout';
import { Loaded } from '../shared/states';
import { SidePane } from './side-pane';
import type { GridColumn } from './view-state';

function Histogram({ of, buckets }: ColumnProfile['histogram']): VNode {
  const tallest = Math.max(...buckets.map(({ rows }) => rows));
  return (
    <Section title={of === 'values' ? 'Spread' : 'Lengths'}>
      <div class="profile-histogram" role="list">
        {buckets.map(({ from, rows }, index) => {
          const label = rows > 0 ? `From ${from}: ${plural(rows, 'row')}` : 'No rows';
          const height = rows > 0 ? `max(2px, ${(100 * rows) / tallest}%)` : 0;
          return <span key={index} role="listitem" aria-label={label} title={label} style={{ height }} />;
        })}
      </div>
      <div class="profile-ends muted">
        <span class="cut">{buckets[0]?.from}</span>
        <span class="cut">{buckets.at(-1)?.from}</span>
      </div>
    </Section>
  );
}

function Profile({ rows, sampledRows, nulls, distinct, min, max, top, histogram }: ColumnProfile): VNode {
  const value = (text: string | null): VNode | undefined =>
    text === null ? undefined : <span class="mono">{showControls(text)}</span>;
  return (
    <div class="profile" tabIndex={0}>
      <Facts
        items={[
          [
            'Rows',
            sampledRows < rows ? `A sample: ${formatCount(sampledRows)} of ${formatCount(rows)}` : formatCount(rows),
          ],
          ['Nulls', nulls > 0 ? `${formatCount(nulls)} (${formatPercent(nulls, sampledRows)})` : 'None'],
          ['Distinct', formatCount(distinct)],
          ['Least', value(min)],
          ['Greatest', value(max)],
        ]}
      />
      {histogram.buckets.length > 1 && <Histogram {...histogram} />}
      {distinct > 0 && (
        <Section title="Top values">
          {top[0]?.rows === 1 && distinct > top.length ? (
            <p class="muted">No value is there twice.</p>
          ) : (
            <ul class="profile-top">
              {top.map(({ value: text, rows: count }, index) => (
                <li
                  key={index}
                  style={{ '--share': `${(100 * count) / sampledRows}%` }}
                  title={formatPercent(count, sampledRows)}
                >
                  <span class="cut mono">{text === '' ? <span class="muted">empty</span> : showControls(text)}</span>
                  {formatCount(count)}
                </li>
              ))}
            </ul>
          )}
        </Section>
      )}
    </div>
  );
}

/** Of the rows that pass the grid's filters. */
export function ColumnProfilePane({
  params,
  ...pane
}: {
  params: ViewParams<'profile'>;
  column: GridColumn;
  onClose: () => void;
}): VNode {
  const query = useQuery('profile', params, false);
  return (
    <SidePane label="Column profile" {...pane}>
      <Loaded query={query}>{(profile) => <Profile {...profile} />}</Loaded>
    </SidePane>
  );
}
