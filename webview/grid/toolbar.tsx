import type { ComponentChildren, RefObject, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { clip, formatCount, showControls } from '../../src/common/format';
import { Icon, TextField, ToolButton } from '../shared/controls';
import { Popover } from '../shared/popover';
import type { CopyFormat } from './copy';
import { nameOf, OPERATOR_LABELS, type NamedFilter, type NamedSort } from './view-state';

function Chip({
  icon,
  text,
  onEdit,
  onRemove,
}: {
  icon: string;
  text: string;
  onEdit: () => void;
  onRemove: () => void;
}): VNode {
  const shown = showControls(clip(text, 60));
  return (
    <span class="chip">
      <ToolButton icon={icon} onClick={onEdit}>
        {shown}
      </ToolButton>
      <ToolButton icon="close" label={`Remove ${shown}`} onClick={onRemove} />
    </span>
  );
}

interface ChipsProps {
  filters: NamedFilter[];
  sort: NamedSort[];
  onEditFilter: (filter: NamedFilter) => void;
  onChange: (filters: NamedFilter[], sort: NamedSort[]) => void;
}

export function Chips({ filters, sort, onEditFilter, onChange }: ChipsProps): VNode {
  return (
    <>
      {filters.map((filter, index) => (
        <Chip
          key={index}
          icon="filter-filled"
          text={`${nameOf(filter)} ${OPERATOR_LABELS[filter.operator]} ${filter.value}`.trimEnd()}
          onEdit={() => onEditFilter(filter)}
          onRemove={() =>
            onChange(
              filters.filter((other) => other !== filter),
              sort,
            )
          }
        />
      ))}
      {sort.map((key) => (
        <Chip
          key={key.id}
          icon={key.descending ? 'arrow-down' : 'arrow-up'}
          text={nameOf(key)}
          onEdit={() =>
            onChange(
              filters,
              sort.map((other) => (other === key ? { ...key, descending: !key.descending } : other)),
            )
          }
          onRemove={() =>
            onChange(
              filters,
              sort.filter((other) => other !== key),
            )
          }
        />
      ))}
    </>
  );
}

export function GoToRow({
  rows,
  inputRef,
  onGo,
  onInvalid,
}: {
  rows: number;
  inputRef: RefObject<HTMLInputElement>;
  onGo: (row: number) => void;
  onInvalid: (message: string) => void;
}): VNode {
  const [text, setText] = useState('');
  const digits = text.replace(/[\s,_']/g, '');
  const valid = /^\d+$/.test(digits) && Number(digits) >= 1 && Number(digits) <= rows;
  const go = (): void => {
    if (valid) onGo(Number(digits) - 1);
    else onInvalid(`Give a row number from 1 to ${formatCount(rows)}.`);
  };
  return (
    <TextField
      label="Go to row"
      value={text}
      invalid={text !== '' && !valid}
      inputRef={inputRef}
      onInput={setText}
      onEnter={go}
    />
  );
}

const COPY_CHOICES: [format: CopyFormat, label: string][] = [
  ['cells', 'Copy for a spreadsheet'],
  ['with-headers', 'Copy with column names'],
  ['json', 'Copy as JSON'],
];

export function CopyMenu({ onCopy, onClose }: { onCopy: (format: CopyFormat) => void; onClose: () => void }): VNode {
  return (
    <Popover label="Copy" onClose={onClose}>
      {COPY_CHOICES.map(([format, label]) => (
        <ToolButton
          key={format}
          icon={format === 'json' ? 'json' : 'copy'}
          onClick={() => {
            onCopy(format);
            onClose();
          }}
        >
          {label}
        </ToolButton>
      ))}
      <p class="muted">For a spreadsheet, text that starts like a formula gets a leading apostrophe. JSON is exact.</p>
    </Popover>
  );
}

export function StatusLine({
  message,
  isError,
  children,
}: {
  message?: string;
  isError?: boolean;
  children: ComponentChildren;
}): VNode {
  return (
    <footer class="grid-status">
      <span class="row-count">{children}</span>
      <span class="grow cut" role="status" title={message}>
        {isError && <Icon name="warning" />} {message}
      </span>
    </footer>
  );
}
