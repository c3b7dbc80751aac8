import type { VNode } from 'preact';
import type { RowColumn } from '../../src/api/types';
import { formatBytes } from '../../src/common/format';
import { Checkbox, Select, TextField, ToolButton } from '../shared/controls';
import { AddColumn, Chosen, ColumnList, Setting } from '../shared/fields';
import { hasLevels, takesArgument, type Field, type Form, type Term, type Transform } from './form';

const CODECS: [Form['codec'], string][] = [
  ['', 'As it is'],
  ['snappy', 'Snappy'],
  ['zstd', 'zstd'],
  ['gzip', 'gzip'],
  ['lz4', 'LZ4'],
  ['brotli', 'Brotli'],
  ['none', 'Uncompressed'],
];
const ORDER_HINTS: Record<Form['order'], string | undefined> = {
  none: undefined,
  sort: 'A filter on the first column then skips most row groups.',
  'z-order': 'A filter on any of the columns then skips most row groups. Two or three work best.',
};

interface Props {
  form: Form;
  faults: Partial<Record<Field, string>>;
  columns: RowColumn[];
  isDelta: boolean;
  defaultBytes: number | undefined;
  onChange: (change: Partial<Form>) => void;
}

function transformsFor(type: string): [Transform, string][] {
  const parts: Transform[] = type.startsWith('TIMESTAMP')
    ? ['year', 'month', 'day', 'hour']
    : type === 'DATE'
      ? ['year', 'month', 'day']
      : [];
  return [
    ['column', 'by value'],
    ...parts.map((part): [Transform, string] => [part, `by ${part}`]),
    ['bucket', 'by hash'],
    ['range', 'by range'],
  ];
}

function Terms({ form: { terms }, columns, onChange }: Pick<Props, 'form' | 'columns' | 'onChange'>): VNode {
  const typeOf = (name: string): string => columns.find((column) => column.name === name)?.type ?? '';
  const change = (term: Term, changed: Partial<Term>): void =>
    onChange({ terms: terms.map((each) => (each === term ? { ...each, ...changed } : each)) });
  const add = (column: string): void =>
    onChange({
      terms: [...terms, { column, transform: typeOf(column).startsWith('TIMESTAMP') ? 'day' : 'column', argument: '' }],
    });
  return (
    <>
      {terms.map((term) => (
        <div key={term.column} class="term">
          <Chosen name={term.column} onRemove={() => onChange({ terms: terms.filter((each) => each !== term) })}>
            <Select
              label={`How to partition by ${term.column}`}
              value={term.transform}
              options={transformsFor(typeOf(term.column))}
              onChange={(transform) => change(term, { transform, argument: transform === 'bucket' ? '16' : '' })}
            />
          </Chosen>
          {takesArgument(term.transform) && (
            <TextField
              label={term.transform === 'bucket' ? 'Number of buckets' : 'Bounds, such as 100, 1000'}
              value={term.argument}
              onInput={(argument) => change(term, { argument })}
            />
          )}
        </div>
      ))}
      <AddColumn
        label="Add a partition column"
        names={columns
          .filter(({ name, nested }) => !nested && !terms.some((term) => term.column === name))
          .map(({ name }) => name)}
        onAdd={add}
      />
    </>
  );
}

export function OptionsForm({ form, faults, columns, isDelta, defaultBytes, onChange }: Props): VNode {
  const text = (field: Field, label: string, placeholder: string): VNode => (
    <TextField
      label={label}
      placeholder={placeholder}
      value={form[field]}
      invalid={field in faults}
      onInput={(value) => onChange({ [field]: value })}
    />
  );
  const names = (test: (column: RowColumn) => boolean): string[] => columns.filter(test).map(({ name }) => name);
  const direction = (name: string): VNode => {
    const isDescending = form.descending.includes(name);
    const descending = isDescending ? form.descending.filter((other) => other !== name) : [...form.descending, name];
    return (
      <ToolButton
        icon={isDescending ? 'arrow-down' : 'arrow-up'}
        label={`Reverse the order of ${name}`}
        onClick={() => onChange({ descending })}
      >
        {isDescending ? 'descending' : 'ascending'}
      </ToolButton>
    );
  };
  return (
    <form class="options" aria-label="Options" onSubmit={(event) => event.preventDefault()}>
      <Setting title="Files" fault={faults.size ?? faults.count}>
        <div class="pair">
          <Select<Form['sizeBy']>
            label="Size the files by"
            value={form.sizeBy}
            options={[
              ['size', 'Fill up to'],
              ['count', 'Per partition'],
            ]}
            onChange={(sizeBy) => onChange({ sizeBy })}
          />
          {form.sizeBy === 'size'
            ? text('size', 'Target size', defaultBytes ? formatBytes(defaultBytes) : '')
            : text('count', 'Number of files', '1')}
        </div>
      </Setting>
      <Setting title="Codec" fault={faults.level}>
        <div class="pair">
          <Select
            label="Codec"
            value={form.codec}
            options={CODECS}
            onChange={(codec) => onChange({ codec, level: '' })}
          />
          {hasLevels(form.codec) && text('level', 'Level', 'Default level')}
        </div>
      </Setting>
      <Setting title="Row groups" fault={faults.rowGroups}>
        {text('rowGroups', 'Row-group size', 'Automatic; or rows, or a size')}
        <Checkbox checked={form.reencode === true} onChange={(reencode) => onChange({ reencode })}>
          Re-encode even what is in order
        </Checkbox>
      </Setting>
      <Setting title="Order" hint={ORDER_HINTS[form.order]}>
        <Select<Form['order']>
          label="Order"
          value={form.order}
          options={[
            ['none', 'As it is'],
            ['sort', 'Sort'],
            ['z-order', 'Z-order'],
          ]}
          onChange={(order) => onChange({ order })}
        />
        {form.order !== 'none' && (
          <ColumnList
            label="Add a column to order by"
            names={names((column) => !column.nested && (!column.isPartition || form.partitioning !== 'keep'))}
            chosen={form.orderBy}
            onChange={(orderBy) => onChange({ orderBy })}
            extra={form.order === 'sort' ? direction : undefined}
          />
        )}
      </Setting>
      <Setting
        title="Bloom filters"
        fault={faults.bloomRate}
        hint={form.bloom.length > 0 ? 'A search for one value then skips the row groups without it.' : undefined}
      >
        <ColumnList
          label="Add a bloom filter"
          names={names((column) => !column.isPartition && column.type !== 'BOOLEAN')}
          chosen={form.bloom}
          onChange={(bloom) => onChange({ bloom })}
        />
        {form.bloom.length > 0 && text('bloomRate', 'False-positive rate', 'False positives: 1%')}
      </Setting>
      {isDelta ? (
        <Setting title="Deleted rows" hint="Without this, a file is rewritten once 5% of its rows are deleted.">
          <Checkbox checked={form.purge === true} onChange={(purge) => onChange({ purge })}>
            Rewrite every file that has any
          </Checkbox>
        </Setting>
      ) : (
        <>
          <Setting title="Partitions">
            <Select<Form['partitioning']>
              label="Partitions"
              value={form.partitioning}
              options={[
                ['keep', 'As they are'],
                ['by', 'Partition by…'],
                ['none', 'No partitions'],
              ]}
              onChange={(partitioning) => onChange({ partitioning })}
            />
            {form.partitioning === 'by' && <Terms form={form} columns={columns} onChange={onChange} />}
          </Setting>
          <Setting title="Drop columns">
            <ColumnList
              label="Drop a column"
              names={names((column) => !column.isPartition || form.partitioning !== 'keep')}
              chosen={form.dropped}
              onChange={(dropped) => onChange({ dropped })}
            />
          </Setting>
        </>
      )}
    </form>
  );
}
