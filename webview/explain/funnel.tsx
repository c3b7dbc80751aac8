import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Explanation, PredicateInfo, Stage } from '../../src/api/types';
import { formatBytes, formatCount, formatDuration, formatPercent, plural, showControls } from '../../src/common/format';
import { Button } from '../shared/controls';
import { counted, DataTable, numeric } from '../shared/data-table';
import { useQuery } from '../shared/hooks';
import { Badge, Bytes, Facts, Section, Stats } from '../shared/layout';
import { Listing } from '../shared/listing';
import { ProblemNotice } from '../shared/problems';
import { Loaded, Notice } from '../shared/states';
import type { Scan } from './main';

function Run({ scan, rowsRead }: { scan: Scan; rowsRead: number }): VNode {
  const [isAsked, setAsked] = useState(false);
  const query = useQuery('explain', isAsked ? { ...scan, run: true } : undefined, false);
  return (
    <Section
      title="Measured"
      hint={isAsked ? undefined : 'DuckDB does the scan, and it is timed.'}
      actions={
        <Button disabled={query.loading} onClick={() => (isAsked ? query.retry() : setAsked(true))}>
          {isAsked ? 'Run again' : 'Run'}
        </Button>
      }
    >
      {isAsked && (
        <Loaded query={query} label="Running">
          {({ run, warnings }) => (
            <>
              {run && (
                <Stats
                  items={[
                    ['Time', formatDuration(run.ms)],
                    [
                      'Matching rows',
                      formatCount(run.rows),
                      `${formatPercent(run.rows, rowsRead)} of those that are read`,
                    ],
                  ]}
                />
              )}
              {warnings.map((warning) => (
                <Notice key={warning} kind="warning">
                  {warning}
                </Notice>
              ))}
            </>
          )}
        </Loaded>
      )}
    </Section>
  );
}

const filtersText = (filters: string[]): VNode => (
  <span class="mono">{showControls(filters.join('; ')) || 'none'}</span>
);

export function Funnel({ scan, explanation }: { scan: Scan; explanation: Explanation }): VNode {
  const { files, rowGroups, bytes, funnel, predicates, problems, spark, warnings } = explanation;
  const bar = (stage: Stage): VNode => {
    const width = (part: number): string => `${(100 * part) / Math.max(1, bytes.total)}%`;
    const skipped = (funnel[funnel.indexOf(stage) - 1] ?? stage).bytes - stage.bytes;
    return (
      <span class="funnel-bar" title={skipped > 0 ? `${formatBytes(skipped)} skipped here` : undefined}>
        <span style={{ width: width(stage.bytes), minWidth: stage.bytes > 0 ? 2 : 0 }} />
        <span class="skipped" style={{ width: width(skipped) }} />
      </span>
    );
  };
  return (
    <div class="outcome" role="region" aria-label="Explanation">
      <ProblemNotice
        problems={problems}
        summary={`${plural(problems.length, 'file')} could not be read, and ${problems.length === 1 ? 'is' : 'are'} not counted.`}
      />
      <Stats
        items={[
          [
            'To read',
            formatBytes(bytes.read),
            `${formatPercent(bytes.read, bytes.total)} of ${formatBytes(bytes.total)}`,
          ],
          ['Files', formatCount(files.read), `of ${formatCount(files.total)}`],
          ['Row groups', formatCount(rowGroups.read), `of ${formatCount(rowGroups.total)}`],
        ]}
      />
      <Section title="Funnel">
        <DataTable<Stage>
          label="Funnel"
          items={funnel}
          columns={[
            { heading: 'Left after', cell: (stage) => stage.name },
            { heading: 'Share of the bytes', cell: bar, wrap: true },
            counted('Files', (stage) => stage.files),
            counted('Row groups', (stage) => stage.rowGroups),
            counted('Rows', (stage) => stage.rows),
            numeric('Size', (stage) => <Bytes value={stage.bytes} />),
          ]}
        />
      </Section>
      {warnings.map((warning) => (
        <Notice key={warning} kind="warning">
          {showControls(warning)}
        </Notice>
      ))}
      {spark && (
        <Section title="Spark's plan" hint="What it says that it pushes down.">
          <Facts
            items={[
              ['PartitionFilters', filtersText(spark.partitionFilters)],
              ['PushedFilters', filtersText(spark.pushedFilters)],
            ]}
          />
        </Section>
      )}
      <Listing<PredicateInfo>
        title="Conditions"
        items={predicates}
        columns={[
          {
            heading: 'Condition',
            cell: ({ text }) => <span class="mono condition">{showControls(text)}</span>,
            wrap: true,
          },
          {
            heading: 'Can skip by',
            cell: ({ uses, note }) => (
              <>
                {uses.length === 0 && <Badge kind="warning">not pushed down</Badge>}
                {uses.map((use) => (
                  <Badge key={use} kind="pass">
                    {use}
                  </Badge>
                ))}
                {note && <p class="muted">{note}</p>}
              </>
            ),
            wrap: true,
          },
        ]}
      />
      <Run scan={scan} rowsRead={funnel.at(-1)?.rows ?? 0} />
    </div>
  );
}
