import type { ComponentChildren, VNode } from 'preact';

export function Change({ before, after }: Record<'before' | 'after', ComponentChildren>): VNode {
  return (
    <span>
      <del>{before}</del> → <ins>{after}</ins>
    </span>
  );
}
