import type { VNode } from 'preact';
import type { RowColumn } from '../../src/api/types';
import { plural, quoted } from '../../src/common/format';
import { Button, TextField, ToolButton } from '../shared/controls';
import { ColumnList, Setting } from '../shared/fields';
import { useQuery, useRemembered } from '../shared/hooks';
import { Header, Page } from '../shared/layout';
import { mount } from '../shared/mount';
import { EmptyState, Loaded } from '../shared/states';
import { Funnel } from './funnel';
import { WhatIf } from './what-if';
import '../shared/workbench.css';
import './explain.css';

export interface Scan {
  where: string;
  columns: string[];
}

function exampleFor(columns: RowColumn[]): string {
  const nameOf = (pattern: RegExp): string | undefined => {
    const name = columns.find(({ type }) => pattern.test(type))?.name;
    return name === undefined || /^\w+$/.test(name) ? name : quoted(name);
  };
  const [date, number, text] = [/^(DATE|TIMESTAMP)/, /^(U?INT|DECIMAL|DOUBLE)/, /^STRING/].map(nameOf);
  const parts = [
    date && `${date} >= current_date - 7`,
    number && `${number} BETWEEN 100 AND 200`,
    text && `${text} LIKE 'A%'`,
  ];
  return parts.filter(Boolean).slice(0, 2).join(' AND ');
}

function Explainer(): VNode {
  const schema = useQuery('tableSchema', {}).data;
  const [typed, setTyped] = useRemembered('explain.typed', '');
  const [scan, setScan] = useRemembered<Scan>('explain.scan', { where: '', columns: [] });
  const query = useQuery('explain', scan.where === '' ? undefined : scan);
  const columns = schema?.columns ?? [];
  const example = exampleFor(columns);
  const explain = (where = typed): void => {
    setTyped(where);
    setScan({ ...scan, where: where.trim() });
  };
  return (
    <>
      <Header icon="filter" summary={schema && [plural(schema.files, 'file'), plural(schema.rows, 'row')]} />
      <Page id="explain">
        <div class="filter-line">
          <span class="mono muted">WHERE</span>
          <TextField
            label="Filter"
            placeholder={example}
            value={typed}
            invalid={query.failure?.code === 'invalid-argument' && typed.trim() === scan.where}
            onInput={setTyped}
            onEnter={explain}
          />
          <Button primary onClick={() => explain()}>
            Explain
          </Button>
        </div>
        {scan.where === '' ? (
          <EmptyState icon="filter" heading="How much does a filter have to read?">
            <p class="muted">
              Type a condition in DuckDB&apos;s SQL. Only folder names, footers and bloom filters are read to answer.
            </p>
            {example && <ToolButton icon="play" onClick={() => explain(example)}>{`Try ${example}`}</ToolButton>}
          </EmptyState>
        ) : (
          <Loaded query={query} label="Explaining">
            {(explanation) => (
              <div class="workbench">
                <div class="options">
                  <Setting
                    title="Columns that the query needs"
                    hint={scan.columns.length === 0 ? 'All of them, until you choose.' : "And the filter's own."}
                  >
                    <ColumnList
                      label="Add a column that the query needs"
                      names={columns.map(({ name }) => name)}
                      chosen={scan.columns}
                      onChange={(chosen) => setScan({ ...scan, columns: chosen })}
                    />
                  </Setting>
                  <WhatIf
                    scan={scan}
                    columns={columns}
                    bytesNow={explanation.bytes.read}
                    isWritable={schema?.readOnly === null}
                  />
                </div>
                <Funnel key={JSON.stringify(scan)} scan={scan} explanation={explanation} />
              </div>
            )}
          </Loaded>
        )}
      </Page>
    </>
  );
}

mount(<Explainer />);
