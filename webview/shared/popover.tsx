import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

/** A small dialog below the toolbar. It takes the focus, and gives it back when Escape or a click outside closes it. */
export function Popover({
  label,
  onClose,
  children,
}: {
  label: string;
  onClose: () => void;
  children: ComponentChildren;
}): VNode {
  const element = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    element.current?.querySelector<HTMLElement>('input, button')?.focus();
    return () => opener?.focus();
  }, []);
  return (
    <>
      <div class="backdrop" onPointerDown={onClose} />
      <div
        ref={element}
        class="popover"
        role="dialog"
        aria-label={label}
        onKeyDown={(event) => {
          if (event.key === 'Escape') onClose();
        }}
      >
        {children}
      </div>
    </>
  );
}
