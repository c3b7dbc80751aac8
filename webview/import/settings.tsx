import type { VNode } from 'preact';
import type { ImportPreview } from '../../src/api/types';
import { showControls } from '../../src/common/format';
import { Checkbox, Select, TextField } from '../shared/controls';
import { ColumnList, Setting } from '../shared/fields';
import type { Output, Reading } from './form';

const ENCODINGS = [
  'utf-8',
  'windows-1250',
  'windows-1251',
  'windows-1252',
  'windows-1253',
  'windows-1254',
  'windows-1255',
  'windows-1256',
  'windows-1257',
  'windows-874',
  'gbk',
  'big5',
  'shift_jis',
  'euc-kr',
];
const DELIMITERS: [string, string][] = [
  [',', 'comma'],
  [';', 'semicolon'],
  ['\t', 'tab'],
  ['|', 'bar'],
  [' ', 'space'],
  ['\n', 'none'],
];

interface ReadingProps {
  /** Undefined where the file could not be read as it is set. */
  preview: ImportPreview | undefined;
  reading: Reading;
  onChange: (change: Reading) => void;
}

export function ReadingSettings({ preview, reading, onChange }: ReadingProps): VNode {
  const dialect = preview?.dialect;
  const format = dialect?.format ?? 'csv';
  function choice<K extends keyof Reading & keyof ImportPreview['dialect']>(
    key: K,
    title: string,
    options: [Reading[K], string][],
  ): VNode {
    const detected = reading[key] === undefined ? dialect?.[key] : undefined;
    const shown =
      options.find(([value]) => value === detected)?.[1] ?? (detected === undefined ? undefined : String(detected));
    const isAsked = preview?.questions.some(({ option }) => option === key);
    return (
      <Setting title={title} fault={isAsked ? 'The data does not show it. Choose one.' : undefined}>
        <Select<Reading[K] | undefined>
          label={title}
          value={reading[key]}
          options={[[undefined, shown ? `Detected: ${shown}` : 'Detect'], ...options]}
          onChange={(value) => onChange({ [key]: value })}
        />
      </Setting>
    );
  }
  if (['avro', 'feather', 'orc'].includes(format))
    return <p class="muted">Its format declares its columns and types.</p>;
  const lines = Array.from({ length: 50 }, (_, index): [number, string] => [index + 1, `line ${index + 1}`]);
  return (
    <>
      {format === 'xlsx'
        ? choice(
            'sheet',
            'Sheet',
            (dialect?.sheets ?? []).map((name) => [name, showControls(name)]),
          )
        : choice(
            'encoding',
            'Encoding',
            ENCODINGS.map((name) => [name, name]),
          )}
      {format === 'csv' && choice('delimiter', 'Delimiter', DELIMITERS)}
      {format !== 'json' && choice('headerLine', 'Header', [[0, 'none'], ...lines])}
      {choice('decimalMark', 'Numbers', [
        ['.', '1,234.50'],
        [',', '1.234,50'],
      ])}
      {choice('dateOrder', 'Dates', [
        ['day-first', 'day first'],
        ['month-first', 'month first'],
      ])}
      {format !== 'json' && (
        <div class="stack">
          <Checkbox checked={reading.keepNames === true} onChange={(keepNames) => onChange({ keepNames, types: {} })}>
            Keep the headings as they are
          </Checkbox>
          <Checkbox checked={reading.keepTotals === true} onChange={(keepTotals) => onChange({ keepTotals })}>
            Take a row of totals as data
          </Checkbox>
        </div>
      )}
    </>
  );
}

export function OutputSettings({
  columns,
  output,
  onChange,
}: {
  columns: ImportPreview['columns'];
  output: Output;
  onChange: (change: Partial<Output>) => void;
}): VNode {
  const terms = columns.flatMap(({ name, type }) => [
    ...(/^(VARCHAR|DATE|BOOLEAN|\w*INT(EGER)?)$/.test(type) ? [name] : []),
    ...(/^(DATE|TIMESTAMP[^[]*)$/.test(type)
      ? ['year', 'month', ...(type === 'DATE' ? [] : ['day'])].map((part) => `${part}(${name})`)
      : []),
  ]);
  return (
    <>
      <Setting title="Table" hint="A folder, from the top of the workspace.">
        <TextField
          label="Folder of the table"
          value={output.destination}
          invalid={output.destination.trim() === ''}
          onInput={(destination) => onChange({ destination })}
        />
        <Select<Output['ifThere']>
          label="If it exists"
          value={output.ifThere}
          options={[
            ['refuse', 'It must be new'],
            ['append', 'Add to it'],
            ['overwrite', 'Replace it, keeping its files aside'],
          ]}
          onChange={(ifThere) => onChange({ ifThere })}
        />
      </Setting>
      <Setting
        title="Format"
        hint={output.tableFormat === 'delta' ? 'Each later import is one atomic commit.' : undefined}
      >
        <Select<Output['tableFormat']>
          label="Table format"
          value={output.tableFormat}
          options={[
            [undefined, 'Parquet, or what is there'],
            ['delta', 'Delta'],
          ]}
          onChange={(tableFormat) => onChange({ tableFormat })}
        />
      </Setting>
      <Setting title="Codec">
        <Select<Output['codec']>
          label="Codec"
          value={output.codec}
          options={(['snappy', 'zstd', 'gzip', 'lz4', 'brotli'] as const).map((codec) => [codec, codec])}
          onChange={(codec) => onChange({ codec })}
        />
      </Setting>
      <Setting title="Partitions">
        <ColumnList
          label="Add a partition column"
          names={terms}
          chosen={output.partitionBy}
          onChange={(partitionBy) => onChange({ partitionBy })}
        />
      </Setting>
    </>
  );
}
