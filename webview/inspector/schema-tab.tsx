import type { VNode } from 'preact';
import type { SchemaField } from '../../src/api/types';
import { showControls } from '../../src/common/format';
import { Icon, TextField } from '../shared/controls';
import { counted, DataTable, numeric, Pager, pageStart } from '../shared/data-table';
import { useRemembered } from '../shared/hooks';
import { Bytes, Page, Section, Share } from '../shared/layout';
import { ratioText, type TabProps } from './focus';

const PAGE_SIZE = 250;
const INDENT = 16;
/** Deeper levels are indented less, so that their names stay in view. */
const FULL_INDENT_LEVELS = 8;

interface Line {
  field: SchemaField;
  id: string;
  depth: number;
  open: boolean | undefined;
}

/** The visible lines. A search shows its matches with their ancestors and descendants. */
function linesOf(fields: SchemaField[], folded: Set<string>, search: string, parent = '', depth = 0): Line[] {
  return fields.flatMap((field, index) => {
    const id = `${parent}/${index}`;
    const matches = field.name.toLowerCase().includes(search);
    const open = field.children && (!folded.has(id) || !matches);
    const below = open ? linesOf(field.children ?? [], folded, matches ? '' : search, id, depth + 1) : [];
    return matches || below.length > 0 ? [{ field, id, depth, open }, ...below] : [];
  });
}

export function SchemaTab({ file, go }: TabProps): VNode {
  const [search, setSearch] = useRemembered('schema.search', '');
  const [folded, setFolded] = useRemembered<string[]>('schema.folded', []);
  const [selected, setSelected] = useRemembered('schema.selected', '');
  const [wantedOffset, setOffset] = useRemembered('schema.offset', 0);
  const lines = linesOf(file.schema, new Set(folded), search.toLowerCase());
  const offset = pageStart(wantedOffset, lines.length, PAGE_SIZE);
  const setOpen = ({ id }: Line, open: boolean): void =>
    setFolded([...folded.filter((other) => other !== id), ...(open ? [] : [id])]);
  const leafOf = ({ field }: Line): (typeof file.columns)[number] | undefined => file.columns[field.column ?? -1];
  const name = (line: Line): VNode => (
    <span
      style={{
        paddingLeft:
          Math.min(line.depth, FULL_INDENT_LEVELS) * INDENT + Math.max(0, line.depth - FULL_INDENT_LEVELS) * 3,
      }}
      title={line.field.name}
    >
      <span class="twistie" onClick={() => setOpen(line, !line.open)}>
        {line.open !== undefined && <Icon name={line.open ? 'chevron-down' : 'chevron-right'} />}
      </span>
      {showControls(line.field.name)} {leafOf(line)?.encrypted && <Icon name="lock" label="Encrypted" />}
    </span>
  );
  return (
    <Page id="schema">
      <Section
        title="Schema"
        hint="Enter or a double click opens a column's chunks."
        actions={
          <>
            <Pager offset={offset} size={PAGE_SIZE} total={lines.length} noun="fields" onChange={setOffset} />
            <TextField label="Find a field" value={search} onInput={setSearch} />
          </>
        }
      >
        <DataTable<Line>
          label="Schema"
          items={lines.slice(offset, offset + PAGE_SIZE)}
          isSelected={({ id }) => id === selected}
          onSelect={({ id }) => setSelected(id)}
          onActivate={(line) => {
            if (line.field.column === undefined) setOpen(line, !line.open);
            else go({ tab: 'row-groups', column: line.field.column });
          }}
          onRowKey={(line, key) => {
            if (key === 'ArrowLeft' || key === 'ArrowRight') setOpen(line, key === 'ArrowRight');
          }}
          rowAttributes={({ depth, open }) => ({ 'aria-level': depth + 1, 'aria-expanded': open })}
          columns={[
            { heading: 'Field', cell: name },
            { heading: 'Physical type', cell: ({ field }) => field.physicalType ?? <span class="muted">group</span> },
            {
              heading: 'Logical type',
              cell: ({ field }) => <span title={field.logicalType ?? ''}>{field.logicalType}</span>,
            },
            { heading: 'Repetition', cell: ({ field }) => field.repetition.toLowerCase() },
            numeric('Field id', ({ field }) => field.fieldId ?? <span class="muted">–</span>),
            counted('Nulls', (line) => leafOf(line)?.nullCount),
            numeric('Ratio', (line) => ratioText(leafOf(line) ?? { compressedBytes: 0, uncompressedBytes: 0 })),
            numeric('Size', ({ field }) => <Bytes value={field.compressedBytes} />),
            numeric('Share', ({ field }) => <Share part={field.compressedBytes} whole={file.compressedBytes} />),
          ]}
        />
        {lines.length === 0 && (
          <p class="muted">{search ? 'No field has that in its name.' : 'The file has no columns.'}</p>
        )}
      </Section>
    </Page>
  );
}
