import type { ComponentChildren, VNode } from 'preact';
import { roveFocus } from './keys';

interface TabsProps<T> {
  tabs: [id: T, label: string][];
  current: T;
  onChange: (id: T) => void;
  children: ComponentChildren;
}

export function Tabs<T extends string>({ tabs, current, onChange, children }: TabsProps<T>): VNode {
  return (
    <>
      <div class="tabs" role="tablist" onKeyDown={(event) => roveFocus(event, '[role=tab]', 'horizontal')}>
        {tabs.map(([id, label]) => {
          const select = (): void => onChange(id);
          return (
            <button
              key={id}
              id={`tab-${id}`}
              type="button"
              role="tab"
              aria-selected={id === current}
              tabIndex={id === current ? 0 : -1}
              onClick={select}
              onFocus={select}
            >
              {label}
            </button>
          );
        })}
      </div>
      <div key={current} class="tab-panel" role="tabpanel" aria-labelledby={`tab-${current}`}>
        {children}
      </div>
    </>
  );
}
