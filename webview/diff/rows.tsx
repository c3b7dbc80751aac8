import type { VNode } from 'preact';
import type { Cell, ChangedRow, RowDifferences } from '../../src/api/types';
import { clip, formatCount, showControls } from '../../src/common/format';
import { cellText } from '../grid/cell-text';
import { Facts, Section, Share, Stats } from '../shared/layout';
import { Listing } from '../shared/listing';
import { Change } from './change';

const MAX_TEXT = 300;

function Value({ cell = null }: { cell: Cell | undefined }): VNode {
  if (cell === null || cell === '') return <em class="muted">{cell === null ? 'null' : 'empty'}</em>;
  return <span class="mono value">{showControls(clip(cellText(cell), MAX_TEXT))}</span>;
}

export function RowChanges({ rows }: { rows: RowDifferences }): VNode {
  const { columns, key, added, removed, changed, same, changedByColumn, examples } = rows;
  const hint = (count: number, listed: unknown[]): string | undefined =>
    count > listed.length ? `The first ${listed.length} of ${formatCount(count)}.` : undefined;
  const listing = (title: string, count: number, items: Cell[][]): VNode | false =>
    count > 0 && (
      <Listing<Cell[]>
        title={title}
        hint={hint(count, items)}
        items={items}
        columns={columns.map((name, index) => ({
          heading: showControls(name),
          cell: (row) => <Value cell={row[index]} />,
        }))}
      />
    );
  const counts = Object.entries({
    Added: added,
    Removed: removed,
    ...(key.length > 0 && { Changed: changed }),
    'The same': same,
  });
  return (
    <>
      <Stats items={counts.map(([label, count]) => [label, formatCount(count)])} />
      {changed > 0 && (
        <>
          <Section title="Changes by column">
            <Facts
              items={changedByColumn.map(({ column, rows: count }) => [
                showControls(column),
                <span key={column} class="row">
                  <Share part={count} whole={changed} />
                  <span class="muted">{formatCount(count)}</span>
                </span>,
              ])}
            />
          </Section>
          <Listing<ChangedRow>
            title="Changed rows"
            hint={hint(changed, examples.changed)}
            items={examples.changed}
            columns={[
              ...key.map((name, index) => ({
                heading: showControls(name),
                cell: (row: ChangedRow) => <Value cell={row.key[index]} />,
              })),
              {
                heading: 'What changed',
                wrap: true,
                cell: ({ changes }) =>
                  changes.map(({ column, before, after }) => (
                    <p key={column}>
                      <span class="muted">{showControls(column)}</span>{' '}
                      <Change before={<Value cell={before} />} after={<Value cell={after} />} />
                    </p>
                  )),
              },
            ]}
          />
        </>
      )}
      {listing('Added rows', added, examples.added)}
      {listing('Removed rows', removed, examples.removed)}
    </>
  );
}
