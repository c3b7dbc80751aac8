import type { VNode } from 'preact';
import type { OptimizePlan, Problem, SchemaChange } from '../../src/api/types';
import { showControls } from '../../src/common/format';
import { DataTable } from '../shared/data-table';
import { Badge, Section } from '../shared/layout';
import { Listing } from '../shared/listing';
import { Notice } from '../shared/states';

export function Notes({ notes }: { notes: string[] }): VNode | null {
  if (notes.length === 0) return null;
  return (
    <div class="stack">
      {notes.map((note) => (
        <Notice key={note}>{showControls(note)}</Notice>
      ))}
    </div>
  );
}

export function LeftAlone({ problems }: { problems: Problem[] }): VNode | null {
  if (problems.length === 0) return null;
  return (
    <Listing<Problem>
      title="Left alone"
      items={problems}
      columns={[
        { heading: 'File', cell: (problem) => <span title={problem.path}>{showControls(problem.path)}</span> },
        { heading: 'Cause', cell: (problem) => showControls(problem.message), wrap: true },
      ]}
    />
  );
}

export function SchemaChanges({ plan: { schemaChanges, droppedKeys } }: { plan: OptimizePlan }): VNode {
  return (
    <Section
      title="Schema"
      hint={schemaChanges.length === 0 ? 'Names, types, nullability and field ids stay as they are.' : undefined}
    >
      {schemaChanges.length > 0 && (
        <DataTable<SchemaChange>
          label="Schema changes"
          items={schemaChanges}
          columns={[
            {
              heading: 'Column',
              cell: ({ column }) => (
                <span class="mono" title={column}>
                  {showControls(column)}
                </span>
              ),
            },
            {
              heading: 'Change',
              wrap: true,
              cell: ({ description, changesType, change }) => (
                <>
                  {(changesType || change === 'dropped') && (
                    <Badge kind="warning">{changesType ? 'type' : 'dropped'}</Badge>
                  )}
                  {showControls(description)}
                </>
              ),
            },
          ]}
        />
      )}
      {droppedKeys.length > 0 && (
        <p class="muted">
          {showControls(`Footer keys that are dropped, as they would no longer be true: ${droppedKeys.join(', ')}.`)}
        </p>
      )}
    </Section>
  );
}

/** It may wrap at the arrow, but not between a number and its unit. */
export function fromTo(before: number, after: number, text: (value: number) => string): string {
  return [before, after].map((value) => text(value).replace(' ', '\u00a0')).join(' → ');
}
