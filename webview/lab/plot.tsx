import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Measurement } from '../../src/api/types';
import { formatBytes, formatDuration } from '../../src/common/format';
import { useSize } from '../shared/hooks';
import { Section, Swatch } from '../shared/layout';
import { logScale, placeLabels } from './plot-layout';

const HEIGHT = 400;
const MARGIN = { left: 56, right: 16, top: 10, bottom: 24 };

export const fineMs = (ms: number): string => (ms < 10 ? `${ms.toFixed(1)} ms` : formatDuration(ms));
const describe = ({ name, bytes, readMs }: Measurement): string =>
  `${name}: ${formatBytes(bytes)}, read in ${fineMs(readMs)}`;

export function Plot({ measurements, recommended }: { measurements: Measurement[]; recommended: string }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const { width } = useSize(frame);
  const [pointed, setPointed] = useState<Measurement>();
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = logScale(
    measurements.map(({ bytes }) => bytes),
    MARGIN.left,
    right,
  );
  const y = logScale(
    measurements.map(({ readMs }) => readMs),
    bottom,
    MARGIN.top,
  );
  // Those that matter most get their labels first.
  const rank = ({ name, choice }: Measurement): number =>
    name === recommended ? 0 : choice?.level === undefined ? 1 : 2;
  const points = measurements
    .toSorted((a, b) => rank(a) - rank(b))
    .map((each) => ({ each, text: each.name, x: x.place(each.bytes), y: y.place(each.readMs) }));
  const colorOf = ({ name, format }: Measurement): string =>
    name === recommended ? 'var(--green)' : format === 'parquet' ? 'var(--blue)' : 'var(--amber)';
  const legend = (
    <span>
      <Swatch color="var(--green)">recommended</Swatch>
      <Swatch color="var(--blue)">Parquet</Swatch>
      <Swatch color="var(--amber)">other formats</Swatch>
    </span>
  );
  return (
    <Section title="Size against read time" actions={legend}>
      <div ref={frame} class="plot">
        {width > 0 && (
          <svg
            width={width}
            height={HEIGHT}
            role="img"
            aria-label="Size against read time. The table has the same figures."
          >
            {x.ticks.map((bytes) => (
              <g key={bytes} transform={`translate(${x.place(bytes)})`}>
                <line y1={MARGIN.top} y2={bottom} />
                <text y={HEIGHT - 6} text-anchor="middle" class="tick">
                  {formatBytes(bytes)}
                </text>
              </g>
            ))}
            {y.ticks.map((ms) => (
              <g key={ms} transform={`translate(0 ${y.place(ms)})`}>
                <line x1={MARGIN.left} x2={right} />
                <text x={MARGIN.left - 8} y={4} text-anchor="end" class="tick">{`${ms} ms`}</text>
              </g>
            ))}
            {points.toReversed().map(({ each, x: cx, y: cy }) => (
              <circle
                key={each.name}
                cx={cx}
                cy={cy}
                r={each.name === recommended ? 6 : 4.5}
                fill={colorOf(each)}
                onPointerEnter={() => setPointed(each)}
                onPointerLeave={() => setPointed(undefined)}
              />
            ))}
            {placeLabels(points, MARGIN.left, width).map((label) => (
              <text key={label.text} x={label.x} y={label.y + 4}>
                {label.text}
              </text>
            ))}
          </svg>
        )}
      </div>
      <p class="readout">{pointed ? describe(pointed) : 'Lower left is better. Both scales are logarithmic.'}</p>
    </Section>
  );
}
