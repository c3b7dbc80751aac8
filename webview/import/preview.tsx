import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ImportPreview, Rejected } from '../../src/api/types';
import { clip, formatCount, showControls } from '../../src/common/format';
import { cellText } from '../grid/cell-text';
import { Select } from '../shared/controls';
import { numeric, Pager, pageStart } from '../shared/data-table';
import { Section } from '../shared/layout';
import { Listing } from '../shared/listing';
import { Notice } from '../shared/states';
import { typeName, TYPES } from './form';

const SHOWN = { rows: 12, columns: 40 };

export function Remarks({ notes }: { notes: string[] }): VNode | null {
  if (notes.length === 0) return null;
  // The flags that a note names are the fields of this view.
  const plain = (note: string): string =>
    showControls(note.replace(/ (--sheet chooses another|If it has one, give its line with --header-line)\.$/, ''));
  return (
    <Notice>
      {notes.slice(0, 20).map((note) => (
        <p key={note}>{plain(note)}</p>
      ))}
    </Notice>
  );
}

export function RejectedRows({
  rejected,
  firstRejected,
}: Pick<ImportPreview, 'rejected' | 'firstRejected'>): VNode | null {
  if (rejected === 0) return null;
  return (
    <Listing<Rejected>
      title="Rejected rows"
      hint={`${rejected > firstRejected.length ? `The first of ${formatCount(rejected)}. ` : ''}They are kept as dead letters, beside the table.`}
      items={firstRejected}
      columns={[
        numeric('Line', ({ file, line }) => <span title={file}>{formatCount(line)}</span>),
        { heading: 'Reason', cell: ({ reason }) => showControls(reason.replace(/ \(--.*\)$/, '')), wrap: true },
        {
          heading: 'Text',
          cell: ({ raw }) => (
            <span class="mono" title={raw}>
              {showControls(raw)}
            </span>
          ),
        },
      ]}
    />
  );
}

export function FirstRows({
  preview,
  types,
  onType,
}: {
  preview: ImportPreview;
  types: Record<string, string>;
  onType: (column: string, type: string | undefined) => void;
}): VNode {
  const [rowsFrom, setRowsFrom] = useState(0);
  const [columnsFrom, setColumnsFrom] = useState(0);
  const { columns, firstRows, dialect } = preview;
  const [row, column] = [
    pageStart(rowsFrom, firstRows.length, SHOWN.rows),
    pageStart(columnsFrom, columns.length, SHOWN.columns),
  ];
  const shown = columns.slice(column, column + SHOWN.columns);
  const isDeclared = ['avro', 'feather', 'orc'].includes(dialect.format);
  const classOf = (index: number): string =>
    /^(\w*INT|DECIMAL|DOUBLE|FLOAT)/.test(shown[index]?.type ?? '') ? 'mono numeric' : 'mono';
  const pagers = (
    <>
      <Pager offset={column} size={SHOWN.columns} total={columns.length} noun="columns" onChange={setColumnsFrom} />
      <Pager offset={row} size={SHOWN.rows} total={firstRows.length} noun="rows" onChange={setRowsFrom} />
    </>
  );
  return (
    <Section title="First rows" actions={pagers}>
      <div class="table-frame" tabIndex={0}>
        <table class="data-table first-rows" aria-label="First rows">
          <thead>
            <tr>
              {shown.map(({ name, type }) => {
                const given = Object.hasOwn(types, name) ? types[name] : undefined;
                return (
                  <th key={name} scope="col">
                    <div class="cut" title={name}>
                      {showControls(name)}
                    </div>
                    {isDeclared ? (
                      <span title={type}>{clip(typeName(type), 30)}</span>
                    ) : (
                      <Select
                        label={`Type of ${name}`}
                        value={given}
                        options={[
                          [undefined, given ? 'as detected' : clip(typeName(type), 24)],
                          ...TYPES.map((each): [string, string] => [each, `as ${each}`]),
                        ]}
                        onChange={(chosen) => onType(name, chosen)}
                      />
                    )}
                  </th>
                );
              })}
            </tr>
          </thead>
          <tbody>
            {firstRows.slice(row, row + SHOWN.rows).map((cells, index) => (
              <tr key={index}>
                {cells.slice(column, column + SHOWN.columns).map((cell, place) => (
                  <td key={place} class={classOf(place)}>
                    {cell === null ? <em class="muted">null</em> : showControls(clip(cellText(cell), 200))}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Section>
  );
}
