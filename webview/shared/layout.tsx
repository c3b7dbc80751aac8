import { Fragment, type ComponentChildren, type VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { formatBytes, formatPercent, plural, showControls } from '../../src/common/format';
import { Icon } from './controls';
import { recall, remember, subject } from './host';

/** `table` is a path from the view's subject. */
export function tableName(table: string): string {
  return table === '.' ? (subject.title.split('/')[0] ?? '') : showControls(table);
}

export function Header({
  icon,
  summary,
  children,
}: {
  icon: string;
  summary?: string[];
  children?: ComponentChildren;
}): VNode {
  return (
    <header class="header">
      <Icon name={icon} />
      <h1 title={subject.path}>
        {showControls(subject.title)}
        {subject.other && ` ↔ ${showControls(subject.other.title)}`}
      </h1>
      <span class="summary">{summary?.join(' · ')}</span>
      {children}
    </header>
  );
}

/** A scrolling area that comes back where it was left, even if its content arrives later. */
export function Page({ id, children }: { id: string; children: ComponentChildren }): VNode {
  const element = useRef<HTMLDivElement>(null);
  const restoring = useRef(true);
  const key = `scroll.${id}`;
  useLayoutEffect(() => {
    const page = element.current;
    if (!page?.firstElementChild) return undefined;
    const wanted = Number(recall(key) ?? 0);
    const restore = (): void => {
      if (restoring.current) page.scrollTop = wanted;
      restoring.current &&= Math.abs(page.scrollTop - wanted) > 1;
    };
    const observer = new ResizeObserver(restore);
    observer.observe(page.firstElementChild);
    restore();
    return () => observer.disconnect();
  }, [key]);
  const takeOver = (): void => {
    restoring.current = false;
  };
  return (
    <div
      ref={element}
      class="page"
      onWheel={takeOver}
      onPointerDown={takeOver}
      onKeyDown={takeOver}
      onScroll={(event) => {
        if (!restoring.current) remember(key, event.currentTarget.scrollTop);
      }}
    >
      <div class="page-content">{children}</div>
    </div>
  );
}

export function Section({
  title,
  hint,
  actions,
  children,
}: {
  title: string;
  hint?: string;
  actions?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="section" aria-label={title}>
      <div class="section-heading">
        <h2>{title}</h2>
        <span class="muted hint">{hint}</span>
        {actions}
      </div>
      {children}
    </section>
  );
}

export function Stats({ items }: { items: [label: string, value: ComponentChildren, detail?: string][] }): VNode {
  return (
    <dl class="stats">
      {items.map(([label, value, detail]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd class="stat-value">{value}</dd>
          {detail && <dd class="muted">{detail}</dd>}
        </div>
      ))}
    </dl>
  );
}

/** Leaves out the items without a value. */
export function Facts({ items }: { items: [label: string, value: ComponentChildren][] }): VNode {
  return (
    <dl class="facts">
      {items
        .filter(([, value]) => value !== undefined && value !== null && value !== false)
        .map(([label, value]) => (
          <Fragment key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </Fragment>
        ))}
    </dl>
  );
}

export function Share({ part, whole }: { part: number; whole: number }): VNode {
  return (
    <span class="share">
      <span class="share-track">
        <span style={{ width: `${whole > 0 ? (100 * part) / whole : 0}%` }} />
      </span>
      {formatPercent(part, whole)}
    </span>
  );
}

/** Rounded to read, exact on hover. */
export function Bytes({ value }: { value: number }): VNode {
  return <span title={plural(value, 'byte')}>{formatBytes(value)}</span>;
}

export function Badge({
  kind,
  title,
  children,
}: {
  kind?: 'warning' | 'pass';
  title?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <span class={`badge ${kind ?? ''}`} title={title}>
      {children}
    </span>
  );
}

export function Swatch({ color, children }: { color: string; children: ComponentChildren }): VNode {
  return (
    <span class="swatch">
      <span style={{ background: color }} />
      <span class="cut">{children}</span>
    </span>
  );
}

/** In the user's own zone, and exact on hover. */
export function Moment({ iso }: { iso: string }): VNode {
  return (
    <span title={iso}>{new Date(iso).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })}</span>
  );
}
