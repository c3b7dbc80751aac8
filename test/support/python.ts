import path from 'node:path';
import { inject } from 'vitest';
import { root, run } from '../../scripts/lib/project.mjs';

const interpreter = inject('python');
export const hasPython = Boolean(interpreter);

/** Runs one of the peer scripts and returns the JSON it prints. */
export function python(script: string, ...args: string[]) {
  return JSON.parse(
    run(interpreter, ['-B', path.join(root, 'test', 'interop', 'python', script), ...args], { quiet: true }),
  );
}
