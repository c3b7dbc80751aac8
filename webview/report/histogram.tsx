import type { VNode } from 'preact';
import type { SizeBucket, SmallFileReport } from '../../src/api/types';
import { formatBytes, formatCount, plural } from '../../src/common/format';
import { Bytes, Section, Swatch } from '../shared/layout';

function describe({ from, to, files, bytes }: SizeBucket): string {
  return `${formatBytes(from)} ${to === null ? 'and over' : `to ${formatBytes(to)}`}: ${plural(files, 'file')}, ${formatBytes(bytes)}`;
}

export function Histogram({ report: { histogram, percentiles, settings } }: { report: SmallFileReport }): VNode {
  const tallest = Math.max(...histogram.map((bucket) => bucket.files));
  const legend = (
    <span>
      <Swatch color="var(--amber)">{`under ${formatBytes(settings.smallFileBytes)}`}</Swatch>
      <Swatch color="var(--blue)">large enough</Swatch>
    </span>
  );
  return (
    <Section title="Files by size" actions={legend}>
      <div class="histogram" role="list">
        {histogram.map((bucket) => (
          <div key={bucket.from} class="bucket" role="listitem" aria-label={describe(bucket)} title={describe(bucket)}>
            <div class="bucket-plot">
              {bucket.files > 0 && formatCount(bucket.files)}
              {bucket.files > 0 && (
                <span
                  class={bucket.from < settings.smallFileBytes ? 'small' : undefined}
                  style={{ height: `${(86 * bucket.files) / tallest}%` }}
                />
              )}
            </div>
            <span class="bucket-edge">
              {bucket.from === 0 ? '0' : formatBytes(bucket.from).replace(/ (.)B$/, '$1')}
            </span>
          </div>
        ))}
      </div>
      <dl class="percentiles" aria-label="File size percentiles">
        {Object.entries(percentiles ?? {}).map(([name, bytes]) => (
          <div key={name}>
            <dt class="muted">{name}</dt>
            <dd>
              <Bytes value={bytes} />
            </dd>
          </div>
        ))}
      </dl>
    </Section>
  );
}
