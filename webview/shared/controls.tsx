// The only module that knows the webview UI toolkit. It is archived, so it must stay easy to replace.
import { provideVSCodeDesignSystem, vsCodeButton, vsCodeProgressRing } from '@vscode/webview-ui-toolkit';
import { h, type ComponentChildren, type Ref, type VNode } from 'preact';

provideVSCodeDesignSystem().register(vsCodeButton(), vsCodeProgressRing());

export function Icon({ name, label }: { name: string; label?: string }): VNode {
  return (
    <span
      class={`codicon codicon-${name}`}
      role={label ? 'img' : undefined}
      aria-label={label}
      aria-hidden={!label}
      title={label}
    />
  );
}

export function Spinner(): VNode {
  return h('vscode-progress-ring', { class: 'spinner', 'aria-hidden': true }) as VNode;
}

interface ButtonProps {
  onClick: () => void;
  children?: ComponentChildren;
  icon?: string;
  /** A tooltip, and the name of a button that has only an icon. */
  label?: string;
  disabled?: boolean;
}

export function Button({ onClick, children, disabled, primary }: ButtonProps & { primary?: boolean }): VNode {
  return h(
    'vscode-button',
    { appearance: primary ? 'primary' : 'secondary', onClick: disabled ? undefined : onClick, disabled },
    children,
  ) as VNode;
}

/** A flat button, as in VS Code's own toolbars. */
export function ToolButton({
  onClick,
  children,
  icon,
  label,
  disabled,
  pressed,
}: ButtonProps & { pressed?: boolean }): VNode {
  return (
    <button
      type="button"
      class="tool-button"
      title={label}
      aria-label={children ? undefined : label}
      aria-pressed={pressed}
      disabled={disabled}
      onClick={onClick}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

// The fields below are native elements in the theme's colours: the toolkit's take seconds over a list of 2,000 columns.

interface TextFieldProps {
  label: string;
  value: string;
  onInput: (value: string) => void;
  onEnter?: () => void;
  placeholder?: string;
  invalid?: boolean;
  inputRef?: Ref<HTMLInputElement>;
}

export function TextField({
  label,
  value,
  onInput,
  onEnter,
  placeholder = label,
  invalid,
  inputRef,
}: TextFieldProps): VNode {
  return (
    <input
      ref={inputRef}
      class="text-field"
      spellcheck={false}
      aria-label={label}
      aria-invalid={invalid}
      placeholder={placeholder}
      value={value}
      onInput={(event) => onInput(event.currentTarget.value)}
      onKeyDown={(event) => {
        if (event.key !== 'Enter') return;
        event.preventDefault();
        onEnter?.();
      }}
    />
  );
}

export function Select<T>(props: {
  label: string;
  value: T;
  options: [value: T, text: string][];
  onChange: (value: T) => void;
}): VNode {
  const { label, value, options, onChange } = props;
  return (
    <select
      class="select"
      aria-label={label}
      value={options.findIndex(([option]) => option === value)}
      onChange={(event) => {
        const picked = options[event.currentTarget.selectedIndex];
        if (picked) onChange(picked[0]);
      }}
    >
      {options.map(([, text], index) => (
        <option key={index} value={index}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function Checkbox({
  checked,
  onChange,
  children,
}: {
  checked: boolean;
  onChange: (checked: boolean) => void;
  children: ComponentChildren;
}): VNode {
  return (
    <label class="checkbox">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.currentTarget.checked)} />
      {children}
    </label>
  );
}
