// The empty, loading and error states that every view shares.
import type { ComponentChildren, VNode } from 'preact';
import type { Failure } from '../../src/api/types';
import type { ErrorCode } from '../../src/common/errors';
import { Button, Icon, Spinner } from './controls';
import type { Query } from './hooks';
import { perform, subject } from './host';
import { Facts } from './layout';

const HEADINGS: Record<ErrorCode, [icon: string, heading: string]> = {
  'not-found': ['search', 'Not found'],
  unreadable: ['lock', 'Cannot be read'],
  empty: ['file', 'Empty file'],
  truncated: ['warning', 'Incomplete file'],
  'not-parquet': ['file', 'Not a Parquet file'],
  'lfs-pointer': ['cloud-download', 'Git LFS pointer'],
  encrypted: ['lock', 'Encrypted'],
  damaged: ['error', 'Damaged data'],
  changed: ['sync', 'Changed on disk'],
  limit: ['warning', 'Past a limit'],
  unsupported: ['circle-slash', 'Not supported'],
  'invalid-argument': ['info', 'That cannot be shown'],
  config: ['gear', 'A setting is wrong'],
  unwritable: ['error', 'Cannot be written'],
  locked: ['lock', 'In use by a job'],
  'foreign-data': ['warning', 'The folder holds other data'],
  refused: ['circle-slash', 'Refused'],
  unbalanced: ['error', 'Verification failed'],
  network: ['debug-disconnect', 'No connection'],
  credentials: ['key', 'Not signed in'],
  'offsets-lost': ['error', 'Messages were lost'],
  engine: ['error', 'DuckDB failed'],
  worker: ['error', 'The worker stopped'],
  cancelled: ['debug-stop', 'Cancelled'],
  internal: ['bug', 'Something went wrong'],
};

/** The view already names its subject, so a message need not. */
export function shortMessage({ message }: Failure): string {
  const rest = message.startsWith(subject.path)
    ? message.slice(subject.path.length).replace(/^([:,] |[/\\])/, '')
    : message;
  return rest.startsWith(' ') ? subject.title + rest : rest.replace(/^column "/, 'Column "');
}

export function EmptyState({
  icon,
  heading,
  children,
  role,
}: {
  icon: string;
  heading: string;
  children?: ComponentChildren;
  role?: 'alert';
}): VNode {
  return (
    <div class="state" role={role}>
      <Icon name={icon} />
      <h2>{heading}</h2>
      {children}
    </div>
  );
}

export function ErrorState({ failure, retry }: { failure: Failure; retry: () => void }): VNode {
  const [icon, heading] = HEADINGS[failure.code];
  const showLog = (): void => perform({ name: 'showLog' });
  return (
    <EmptyState icon={icon} heading={heading} role="alert">
      {failure.code !== 'cancelled' && <p>{shortMessage(failure)}</p>}
      {failure.facts && <Facts items={failure.facts.map(({ label, value }) => [label, value])} />}
      <div class="row">
        {failure.code !== 'invalid-argument' && <Button onClick={retry}>Try again</Button>}
        {['worker', 'engine', 'internal'].includes(failure.code) && <Button onClick={showLog}>Show log</Button>}
      </div>
    </EmptyState>
  );
}

export function LoadingState({
  query,
  label = 'Loading',
}: {
  query: Pick<Query<unknown>, 'progress' | 'cancel'>;
  label?: string;
}): VNode {
  const { message = label, done = 0, total } = query.progress ?? {};
  return (
    <div class="state loading" role="status">
      <Spinner />
      <p>{total ? `${message}: ${Math.floor((100 * done) / total)}%` : `${message}…`}</p>
      <Button onClick={query.cancel}>Cancel</Button>
    </div>
  );
}

/** Shows a query's answer, or why there is none yet. */
export function Loaded<T>({
  query,
  label,
  children,
}: {
  query: Query<T>;
  label?: string;
  children: (data: T) => ComponentChildren;
}): VNode {
  if (query.failure) return <ErrorState failure={query.failure} retry={query.retry} />;
  return query.data === undefined ? <LoadingState query={query} label={label} /> : <>{children(query.data)}</>;
}

export function Notice({
  kind = 'info',
  children,
}: {
  kind?: 'info' | 'warning' | 'error' | 'pass';
  children: ComponentChildren;
}): VNode {
  return (
    <div class={`notice ${kind}`} role={kind === 'error' ? 'alert' : 'status'}>
      <Icon name={kind} />
      <div>{children}</div>
    </div>
  );
}
