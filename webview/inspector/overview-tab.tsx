import type { VNode } from 'preact';
import type { ColumnInfo, FileOverview, FooterKey } from '../../src/api/types';
import { distinct } from '../../src/common/collections';
import { formatBytes, formatCount, formatPercent, plural, showControls } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { DataTable, numeric } from '../shared/data-table';
import { useRemembered } from '../shared/hooks';
import { perform } from '../shared/host';
import { Badge, Bytes, Facts, Page, Section, Share, Stats } from '../shared/layout';
import { Notice } from '../shared/states';
import { Checksums } from './checksums';
import { pathText, ratioText, type TabProps } from './focus';

const LARGEST_COLUMNS = 6;
const MAX_LISTED_KEYS = 500;
/** With more keys than this, they start folded. */
const OPEN_KEYS = 4;
const FORMAT_LABELS: Record<FooterKey['format'], string> = {
  text: 'text',
  json: 'JSON',
  arrow: 'Arrow schema',
  binary: 'binary',
};

function FooterKeys({ keys }: { keys: FooterKey[] }): VNode {
  const [toggled, setToggled] = useRemembered<Record<number, boolean>>('overview.keys', {});
  if (keys.length === 0) return <p class="muted">The footer has no keys.</p>;
  return (
    <>
      {keys.slice(0, MAX_LISTED_KEYS).map(({ key, bytes, format, value, note }, index) => (
        <details
          key={index}
          class="footer-key"
          open={toggled[index] ?? keys.length <= OPEN_KEYS}
          onToggle={({ currentTarget: { open } }) => setToggled((before) => ({ ...before, [index]: open }))}
        >
          <summary>
            <span class="mono">{showControls(key)}</span> <Badge>{FORMAT_LABELS[format]}</Badge>
            <span class="muted">{formatBytes(bytes)}</span>
          </summary>
          {note && <Notice>{note}</Notice>}
          <div class="footer-value">
            <pre tabIndex={0}>{value ?? <span class="null">no value</span>}</pre>
            <ToolButton
              icon="copy"
              label={`Copy ${key}`}
              onClick={() => perform({ name: 'copy', text: value ?? '' })}
            />
          </div>
        </details>
      ))}
      {keys.length > MAX_LISTED_KEYS && (
        <p class="muted">{`${formatCount(keys.length - MAX_LISTED_KEYS)} more; "lakescope inspect --json" lists all.`}</p>
      )}
    </>
  );
}

function coverage({ columns }: FileOverview, feature: keyof ColumnInfo['chunksWith']): string {
  const having = columns.filter((column) => column.chunksWith[feature] > 0);
  if (having.length === 0) return 'None';
  if (having.length === columns.length) return 'All columns';
  return having.length <= 3
    ? having.map(pathText).join(', ')
    : `${formatCount(having.length)} of ${plural(columns.length, 'column')}`;
}

export function OverviewTab({ file, go }: TabProps): VNode {
  const { rowsInRowGroups: rows, rowGroupCount, columns } = file;
  const largest = [...columns].sort((a, b) => b.compressedBytes - a.compressedBytes).slice(0, LARGEST_COLUMNS);
  const list = (names: (column: ColumnInfo) => string[]): string => distinct(columns.flatMap(names)).join(', ') || '–';
  return (
    <Page id="overview">
      {file.notes.map((note) => (
        <Notice key={note} kind="warning">
          {note}
        </Notice>
      ))}
      <Stats
        items={[
          ['Rows', formatCount(rows), rows > 0 ? `${formatBytes(file.compressedBytes / rows)} a row` : undefined],
          [
            'Row groups',
            formatCount(rowGroupCount),
            rowGroupCount > 1 ? `${plural(Math.round(rows / rowGroupCount), 'row')} on average` : undefined,
          ],
          ['File size', formatBytes(file.bytes), plural(file.bytes, 'byte')],
          ['Compression', ratioText(file), `from ${formatBytes(file.uncompressedBytes)}`],
          ['Footer', formatBytes(file.footerBytes), `${formatPercent(file.footerBytes, file.bytes)} of the file`],
        ]}
      />
      <div class="columns">
        <Section title="File">
          <Facts
            items={[
              ['Writer', file.createdBy ?? 'Not recorded'],
              ['Format version', file.formatVersion],
              ['Codecs', list((column) => column.codecs)],
              ['Encodings', list((column) => column.encodings)],
              ['Min and max', coverage(file, 'bounds')],
              ['Page index', coverage(file, 'pageIndex')],
              ['Bloom filters', coverage(file, 'bloomFilter')],
              ['Dictionary fallback', coverage(file, 'dictionaryFallback')],
              ['Encryption', file.encryption],
            ]}
          />
        </Section>
        <Section
          title="Largest columns"
          actions={
            <ToolButton icon="list-tree" onClick={() => go({ tab: 'schema' })}>
              All columns
            </ToolButton>
          }
        >
          <DataTable<ColumnInfo>
            label="Largest columns"
            items={largest}
            columns={[
              { heading: 'Column', cell: pathText },
              numeric('Size', (column) => <Bytes value={column.compressedBytes} />),
              numeric('Share', (column) => <Share part={column.compressedBytes} whole={file.compressedBytes} />),
            ]}
          />
        </Section>
      </div>
      <Checksums />
      <Section title="Footer keys">
        <FooterKeys keys={file.footerKeys} />
      </Section>
    </Page>
  );
}
