import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import path from 'node:path';
import readline from 'node:readline';
import { afterAll, inject } from 'vitest';
import { root, run } from '../../scripts/lib/project.mjs';

const interpreter = inject('python');
export const hasPython = Boolean(interpreter);

const scriptPath = (script: string) => path.join(root, 'test', 'interop', 'python', script);

/** Runs one of the peer scripts and returns the JSON it prints. */
export function python(script: string, ...args: string[]) {
  return JSON.parse(run(interpreter, ['-B', scriptPath(script), ...args], { quiet: true }));
}

/** A peer script that stays up for the whole test file, and answers one request a line. */
export function pythonPeer(script: string) {
  let child: ChildProcessWithoutNullStreams | undefined;
  let answers: AsyncIterator<string>;
  afterAll(() => void child?.kill());
  return async (...request: unknown[]) => {
    if (!child) {
      child = spawn(interpreter, ['-B', scriptPath(script)]);
      child.stderr.pipe(process.stderr);
      answers = readline.createInterface(child.stdout)[Symbol.asyncIterator]();
    }
    child.stdin.write(`${JSON.stringify(request)}\n`);
    const { result, error } = JSON.parse((await answers.next()).value);
    if (error) throw new Error(error);
    return result;
  };
}
