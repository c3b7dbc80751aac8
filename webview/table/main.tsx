import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ExportFormat } from '../../src/api/types';
import { clip, formatDuration, plural } from '../../src/common/format';
import { TableRows } from '../grid/table-rows';
import { ToolButton } from '../shared/controls';
import { useQuery } from '../shared/hooks';
import { perform, subject } from '../shared/host';
import { Header } from '../shared/layout';
import { mount } from '../shared/mount';
import { Popover } from '../shared/popover';
import { ProblemNotice } from '../shared/problems';
import { Loaded, Notice } from '../shared/states';
import '../grid/grid.css';
import './table.css';

const FORMATS: [ExportFormat, string][] = [
  ['csv', 'CSV'],
  ['jsonl', 'JSON Lines'],
  ['parquet', 'Parquet'],
  ['feather', 'Feather'],
];

function ExportMenu(): VNode {
  const [isOpen, setOpen] = useState(false);
  const choose = (format: ExportFormat): void => {
    setOpen(false);
    perform({ name: 'exportQuery', format });
  };
  return (
    <div class="export-menu">
      <ToolButton icon="export" onClick={() => setOpen(true)}>
        Export
      </ToolButton>
      {isOpen && (
        <Popover label="Export" onClose={() => setOpen(false)}>
          {FORMATS.map(([format, name]) => (
            <ToolButton key={format} onClick={() => choose(format)}>{`${name}…`}</ToolButton>
          ))}
          <p class="muted">The whole result, whatever the grid filters or hides.</p>
        </Popover>
      )}
    </div>
  );
}

function TableView(): VNode {
  const query = useQuery('tableSchema', {});
  const { data } = query;
  const { query: origin } = subject;
  return (
    <>
      <Header
        icon="table"
        summary={
          data && [
            plural(data.rows, 'row'),
            origin ? formatDuration(origin.ms) : plural(data.files, 'file'),
            ...(origin ? [clip(origin.sql.replace(/\s+/g, ' '), 300)] : []),
            ...(data.format === 'parquet' ? [] : data.notes),
          ]
        }
      >
        {origin && <ExportMenu />}
      </Header>
      <Loaded query={query} label="Opening">
        {(schema) => (
          <>
            <div class="table-notices">
              {schema.format === 'parquet' && schema.notes.map((note) => <Notice key={note}>{note}</Notice>)}
              {origin?.warnings.map((warning) => (
                <Notice key={warning} kind="warning">
                  {warning}
                </Notice>
              ))}
              <ProblemNotice
                problems={schema.problems}
                summary={`${plural(schema.problems.length, 'file')} could not be read, so rows may be missing.`}
              />
            </div>
            <TableRows schema={schema} reload={query.retry} />
          </>
        )}
      </Loaded>
    </>
  );
}

mount(<TableView />);
