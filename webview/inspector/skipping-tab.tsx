import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ColumnRanges, ProbeResult, Verdict } from '../../src/api/types';
import { clip, formatCount, plural, showControls } from '../../src/common/format';
import { Button, Select, TextField } from '../shared/controls';
import { useQuery, useRemembered } from '../shared/hooks';
import { Page, Section } from '../shared/layout';
import { Loaded, Notice, shortMessage } from '../shared/states';
import { bandSizeText, pathText, type TabProps } from './focus';
import { mayHold, RangeChart } from './range-chart';

const MAX_NAMED_GROUPS = 20;
/** Reading up to this share of the row groups counts as skipping well, and from the second on as hardly at all. */
const GOOD_SHARE = 0.34;
const POOR_SHARE = 0.8;

function SkipVerdict({ ranges, groups }: { ranges: ColumnRanges; groups: number }): VNode {
  const reads = ranges.rowGroupsPerLookup;
  const estimate = `a filter for one value reads about ${formatCount(Number(reads.toFixed(1)))} of ${plural(groups, 'row group')} (estimate).`;
  if (!ranges.axis)
    return (
      <Notice kind="warning">{`No row group has a usable range for this column. ${ranges.bands[0]?.reason ?? ''}`}</Notice>
    );
  if (ranges.axis.min === ranges.axis.max)
    return <Notice>The column holds one value, so a filter skips either all row groups or none.</Notice>;
  if (groups === 1) return <Notice>With one row group, a filter skips either the whole file or nothing.</Notice>;
  if (reads <= Math.max(1, GOOD_SHARE * groups))
    return <Notice kind="pass">{`Filters on this column skip well: ${estimate}`}</Notice>;
  if (reads < POOR_SHARE * groups) return <Notice>{`Filters on this column skip a little: ${estimate}`}</Notice>;
  return (
    <Notice kind="warning">{`The ranges overlap, so they skip almost nothing: ${estimate} Sorting by this column would change that.`}</Notice>
  );
}

function LookupResult({ result: { value, verdicts, problems } }: { result: ProbeResult }): VNode {
  const holders = [...verdicts.keys()].filter((group) => mayHold(verdicts[group] ?? 'possible'));
  const count = (wanted: Verdict): number => verdicts.filter((verdict) => verdict === wanted).length;
  const named = holders.slice(0, MAX_NAMED_GROUPS).join(', ') + (holders.length > MAX_NAMED_GROUPS ? ', …' : '');
  const shown = showControls(clip(String(value), 100));
  return (
    <Notice kind={problems.length > 0 ? 'warning' : 'info'}>
      <strong>
        {holders.length === 0
          ? `No row group holds ${shown}.`
          : `${formatCount(holders.length)} of ${plural(verdicts.length, 'row group')} may hold ${shown}: ${named}.`}
      </strong>
      {` Statistics rule out ${formatCount(count('outside-range'))} and bloom filters ${formatCount(count('bloom-miss'))}.`}
      {count('possible') > 0 && ` For ${plural(count('possible'), 'row group')}, no bloom filter can tell.`}{' '}
      {problems.join(' ')}
    </Notice>
  );
}

export function SkippingTab({ file, focus, go }: TabProps): VNode {
  const { column } = focus;
  const [lookup, setLookup] = useRemembered<{ column: number; value: string } | null>('skipping.lookup', null);
  const [typed, setTyped] = useState(lookup?.value ?? '');
  const ranges = useQuery('ranges', { column });
  const probe = useQuery('probe', lookup?.column === column ? lookup : undefined);
  const lookUp = (): void => setLookup(typed === '' ? null : { column, value: typed });
  const options = file.columns.map((each, index): [number, string] => [
    index,
    clip(pathText(each), 70) + (each.chunksWith.bloomFilter > 0 ? ' (bloom filter)' : ''),
  ]);
  return (
    <Page id="skipping">
      <div class="stack">
        <div class="row lookup">
          <Select label="Column" value={column} options={options} onChange={(chosen) => go({ column: chosen })} />
          <TextField
            label="Value to look up"
            placeholder="Which row groups may hold this value?"
            value={typed}
            invalid={probe.failure !== undefined}
            onInput={setTyped}
            onEnter={lookUp}
          />
          <Button onClick={lookUp}>Look up</Button>
        </div>
        {probe.failure && <Notice kind="error">{shortMessage(probe.failure)}</Notice>}
        {probe.data && <LookupResult result={probe.data} />}
        {ranges.data && <SkipVerdict ranges={ranges.data} groups={file.rowGroupCount} />}
      </div>
      <Loaded query={ranges}>
        {(data) => (
          <Section
            title="Minimum to maximum"
            hint={`One bar for ${bandSizeText(data.bands)}. A staircase lets filters skip; a solid block does not.`}
          >
            <RangeChart
              ranges={data}
              verdicts={probe.data?.verdicts}
              onOpen={(rowGroup) => go({ tab: 'row-groups', rowGroup })}
            />
          </Section>
        )}
      </Loaded>
    </Page>
  );
}
