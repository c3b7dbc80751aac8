import type { ComponentChildren, VNode } from 'preact';
import { showControls } from '../../src/common/format';
import { Select, ToolButton } from './controls';

export function Setting({
  title,
  hint,
  fault,
  children,
}: {
  title: string;
  hint?: string;
  fault?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <fieldset class="setting">
      <legend>{title}</legend>
      {children}
      {fault ? (
        <p class="fault" role="alert">
          {fault}
        </p>
      ) : (
        hint && <p class="muted hint">{hint}</p>
      )}
    </fieldset>
  );
}

export function AddColumn({
  label,
  names,
  onAdd,
}: {
  label: string;
  names: string[];
  onAdd: (name: string) => void;
}): VNode | null {
  if (names.length === 0) return null;
  // The key makes a new list after each choice, which starts on its first line again.
  return (
    <Select
      key={names.length}
      label={label}
      value={undefined}
      options={[[undefined, 'Add a column…'], ...names.map((name): [string, string] => [name, showControls(name)])]}
      onChange={(name) => name !== undefined && onAdd(name)}
    />
  );
}

export function Chosen({
  name,
  onRemove,
  children,
}: {
  name: string;
  onRemove: () => void;
  children?: ComponentChildren;
}): VNode {
  return (
    <div class="chosen">
      <span class="cut mono grow" title={name}>
        {showControls(name)}
      </span>
      {children}
      <ToolButton icon="close" label={`Remove ${name}`} onClick={onRemove} />
    </div>
  );
}

interface ColumnListProps {
  label: string;
  names: string[];
  chosen: string[];
  onChange: (chosen: string[]) => void;
  extra?: (name: string) => ComponentChildren;
}

export function ColumnList({ label, names, chosen, onChange, extra }: ColumnListProps): VNode {
  return (
    <>
      {chosen.map((name) => (
        <Chosen key={name} name={name} onRemove={() => onChange(chosen.filter((other) => other !== name))}>
          {extra?.(name)}
        </Chosen>
      ))}
      <AddColumn
        label={label}
        names={names.filter((name) => !chosen.includes(name))}
        onAdd={(name) => onChange([...chosen, name])}
      />
    </>
  );
}
