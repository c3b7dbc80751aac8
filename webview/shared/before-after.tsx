import { Fragment, type VNode } from 'preact';

interface Props {
  labels: [before: string, after: string];
  values: [before: number, after: number];
  text: (value: number) => string;
}

/** Two bars on one scale. Less is better, so the longer one is amber. */
export function BeforeAfter({ labels, values, text }: Props): VNode {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return (
    <dl class="before-after">
      {values.map((value, index) => (
        <Fragment key={index}>
          <dt class="muted">{labels[index]}</dt>
          <dd>
            <span
              style={{
                width: `${most > 0 ? (75 * value) / most : 0}%`,
                background: value > least ? 'var(--amber)' : 'var(--blue)',
              }}
            />
            {text(value)}
          </dd>
        </Fragment>
      ))}
    </dl>
  );
}
