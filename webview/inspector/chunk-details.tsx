import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChunkInfo, ChunkPages, DictionaryUse, PageInfo } from '../../src/api/types';
import { formatBytes, formatCount, plural } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { counted, DataTable, numeric, Pager } from '../shared/data-table';
import { useQuery } from '../shared/hooks';
import { Bytes, Facts, Section } from '../shared/layout';
import { Loaded, Notice } from '../shared/states';
import { pathText, type TabProps } from './focus';
import { Bound, statisticsColumns } from './statistics';

const PAGE_SIZE = 50;

const DICTIONARY_TEXT: Record<DictionaryUse, string> = {
  none: 'Not used',
  all: 'Used by every page',
  fallback: 'Fallback: it filled up, and later pages do without it',
  unknown: 'Used',
};
const PAGE_TYPE_TEXT: Partial<Record<string, string>> = {
  DATA_PAGE: 'data',
  DATA_PAGE_V2: 'data v2',
  DICTIONARY_PAGE: 'dictionary',
};

function pageIndexText({ hasOffsetIndex }: ChunkInfo, pages: ChunkPages | undefined): string {
  if (!hasOffsetIndex) return 'None';
  return pages?.boundaryOrder ? `Offsets and bounds; the bounds are ${pages.boundaryOrder.toLowerCase()}` : 'Offsets';
}

function bloomText({ hasBloomFilter }: ChunkInfo, pages: ChunkPages | undefined): string {
  if (!hasBloomFilter) return 'None';
  return pages?.bloomFilterBytes ? formatBytes(pages.bloomFilterBytes) : 'Present';
}

export function ChunkDetails({ chunk, focus, go }: { chunk: ChunkInfo } & Pick<TabProps, 'focus' | 'go'>): VNode {
  const [offset, setOffset] = useState(0);
  const query = useQuery('pages', { rowGroup: focus.rowGroup, column: focus.column, offset, limit: PAGE_SIZE });
  const pages = query.data;
  const optional = (count: number | undefined): string | undefined =>
    count === undefined ? undefined : formatCount(count);
  return (
    <Section
      title={`Column chunk ${pathText(chunk)}`}
      hint={pages && plural(pages.total, 'page')}
      actions={
        <>
          <Pager offset={offset} size={PAGE_SIZE} total={pages?.total ?? 0} noun="pages" onChange={setOffset} />
          <ToolButton icon="search" onClick={() => go({ tab: 'skipping' })}>
            Look up a value
          </ToolButton>
        </>
      }
    >
      {chunk.boundsWarning && (
        <Notice kind="warning">{`${chunk.boundsWarning} Lakescope skips no data on these bounds.`}</Notice>
      )}
      <div class="columns">
        <Facts
          items={[
            ['Min', <Bound key="min" of={chunk} side="min" />],
            ['Max', <Bound key="max" of={chunk} side="max" />],
            ['Values', formatCount(chunk.values)],
            ['Distinct', optional(chunk.distinctCount)],
            ['NaN', optional(chunk.nanCount)],
            [
              'Bytes',
              `${formatCount(chunk.compressedBytes)} at offset ${formatCount(chunk.offset)}; ${formatCount(chunk.uncompressedBytes)} uncompressed`,
            ],
          ]}
        />
        <Facts
          items={[
            ['Codec', chunk.codec],
            ['Encodings', chunk.encodings.join(', ')],
            ['Dictionary', DICTIONARY_TEXT[pages?.problems.length === 0 ? pages.dictionary : chunk.dictionary]],
            ['Page index', pageIndexText(chunk, pages)],
            ['Bloom filter', bloomText(chunk, pages)],
          ]}
        />
      </div>
      <Loaded query={query} label="Reading page headers">
        {({ pages: items, problems }) => (
          <>
            {problems.map((problem) => (
              <Notice key={problem} kind="error">
                {problem}
              </Notice>
            ))}
            <DataTable<PageInfo>
              label="Pages"
              items={items}
              columns={[
                counted('Page', (page) => page.index),
                { heading: 'Type', cell: (page) => PAGE_TYPE_TEXT[page.type] ?? page.type },
                { heading: 'Encoding', cell: (page) => page.encoding },
                counted('Rows before', (page) => page.firstRow),
                counted('Values', (page) => page.values),
                numeric('Size', (page) => <Bytes value={page.compressedBytes} />),
                numeric('Raw', (page) => <Bytes value={page.uncompressedBytes} />),
                ...statisticsColumns(),
                counted('Offset', (page) => page.offset),
                { heading: 'CRC', cell: (page) => (page.hasChecksum ? 'yes' : <span class="muted">–</span>) },
              ]}
            />
          </>
        )}
      </Loaded>
    </Section>
  );
}
