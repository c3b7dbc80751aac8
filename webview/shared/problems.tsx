import type { VNode } from 'preact';
import type { Problem } from '../../src/api/types';
import { Notice, shortMessage } from './states';

const MAX_LISTED = 20;

/** Files that could not be read. `summary` says what follows from that. */
export function ProblemNotice({ problems, summary }: { problems: Problem[]; summary: string }): VNode | null {
  if (problems.length === 0) return null;
  return (
    <Notice kind="warning">
      <details>
        <summary>{summary}</summary>
        {problems.slice(0, MAX_LISTED).map((problem, index) => (
          <p key={index}>{shortMessage({ ...problem, message: `${problem.path}: ${problem.message}` })}</p>
        ))}
      </details>
    </Notice>
  );
}
