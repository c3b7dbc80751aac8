import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ByteBand, ByteMap, ByteSegment } from '../../src/api/types';
import { at } from '../../src/common/errors';
import { formatBytes, formatCount, formatPercent, plural } from '../../src/common/format';
import { useQuery } from '../shared/hooks';
import { moveInList } from '../shared/keys';
import { Page, Section, Swatch } from '../shared/layout';
import { Loaded } from '../shared/states';
import { bandSizeText, bandText, pathText, type TabProps } from './focus';

const HUES = ['var(--blue)', 'var(--amber)', 'var(--green)', 'var(--purple)', 'var(--red)'];
const PALETTE = [...HUES, ...HUES.map((hue) => `color-mix(in srgb, ${hue} 50%, var(--vscode-editor-background))`)];
const OTHER = 'var(--grey)';

const PARTS: [part: keyof ByteMap['parts'], label: string, color: string][] = [
  ['data', 'Column data', 'var(--blue)'],
  ['bloomFilters', 'Bloom filters', 'var(--purple)'],
  ['pageIndexes', 'Page indexes', 'var(--green)'],
  ['footer', 'Footer', 'var(--amber)'],
  ['other', 'Other', OTHER],
];

function FileParts({ parts, bytes }: { parts: ByteMap['parts']; bytes: number }): VNode {
  const present = PARTS.filter(([part]) => parts[part] > 0);
  return (
    <Section title="The whole file" hint={plural(bytes, 'byte')}>
      <div class="byte-bar file-parts" aria-hidden>
        {present.map(([part, , color]) => (
          <span key={part} style={{ flexGrow: parts[part], background: color }} />
        ))}
      </div>
      <div class="row">
        {present.map(([part, label, color]) => (
          <Swatch key={part} color={color}>
            {label} <span class="muted">{`${formatBytes(parts[part])} · ${formatPercent(parts[part], bytes)}`}</span>
          </Swatch>
        ))}
      </div>
    </Section>
  );
}

function Bands({ bands, file, go }: { bands: ByteBand[] } & TabProps): VNode {
  const [pointed, setPointed] = useState<{ band: number; segment: number }>();
  const largest = [...file.columns.keys()]
    .sort((a, b) => at(file.columns, b).compressedBytes - at(file.columns, a).compressedBytes)
    .slice(0, PALETTE.length);
  const colorOf = ({ firstColumn, columns }: ByteSegment): string =>
    (columns === 1 ? PALETTE[largest.indexOf(firstColumn)] : undefined) ?? OTHER;
  const widest = Math.max(1, ...bands.map((each) => each.bytes));
  const band = pointed && bands[pointed.band];
  const segment = pointed && band?.segments[pointed.segment];
  const open = (): void => {
    if (band && segment) go({ tab: 'row-groups', rowGroup: band.firstRowGroup, column: segment.firstColumn });
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Enter') open();
    const from = pointed ?? { band: 0, segment: 0 };
    const across = moveInList(event.key, from.segment, band?.segments.length ?? 1, 'horizontal');
    const down = across === undefined ? moveInList(event.key, from.band, bands.length) : from.band;
    if (down === undefined) return;
    event.preventDefault();
    setPointed({ band: down, segment: Math.min(across ?? from.segment, at(bands, down).segments.length - 1) });
  };
  const readout = (): string => {
    const column = segment && file.columns[segment.firstColumn];
    if (!band || !column) return 'Point at a block, or use the arrow keys. A click or Enter opens its details.';
    const name = pathText(column) + (segment.columns > 1 ? ` and ${plural(segment.columns - 1, 'more column')}` : '');
    return `Row group ${bandText(band)} (from byte ${formatCount(band.offset)}) · ${name} · ${formatBytes(segment.bytes)}, ${formatPercent(segment.bytes, band.bytes)} of it`;
  };
  return (
    <Section
      title="Row groups by column"
      hint={`One line for ${bandSizeText(bands)}, in file order; width is bytes on disk.`}
    >
      <div class="row">
        {[...largest]
          .sort((a, b) => a - b)
          .map((index) => (
            <Swatch key={index} color={at(PALETTE, largest.indexOf(index))}>
              {pathText(at(file.columns, index))}
            </Swatch>
          ))}
        {file.columns.length > largest.length && (
          <Swatch color={OTHER}>{plural(file.columns.length - largest.length, 'smaller column')}</Swatch>
        )}
      </div>
      <p class="readout" aria-live="polite">
        {readout()}
      </p>
      <div
        class={`bands ${bands.length > 30 ? 'dense' : ''}`}
        role="application"
        aria-label="Byte map"
        tabIndex={0}
        onKeyDown={onKeyDown}
        onFocus={() => setPointed(pointed ?? { band: 0, segment: 0 })}
      >
        {bands.map((each, bandIndex) => (
          <div key={bandIndex} class="band">
            <span class="band-label">{bandText(each)}</span>
            <div>
              <div class="byte-bar" style={{ width: `${(100 * each.bytes) / widest}%` }}>
                {each.segments.map((block, index) => (
                  <span
                    key={index}
                    class={block === segment ? 'pointed' : undefined}
                    style={{ flexGrow: block.bytes, background: colorOf(block) }}
                    onPointerEnter={() => setPointed({ band: bandIndex, segment: index })}
                    onClick={open}
                  />
                ))}
              </div>
            </div>
            <span class="band-label">{formatBytes(each.bytes)}</span>
          </div>
        ))}
      </div>
    </Section>
  );
}

export function ByteMapTab(props: TabProps): VNode {
  const query = useQuery('byteMap', {});
  return (
    <Page id="byte-map">
      <Loaded query={query}>
        {({ parts, bands }) => (
          <>
            <FileParts parts={parts} bytes={props.file.bytes} />
            <Bands bands={bands} {...props} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
