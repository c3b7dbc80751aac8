import fs from 'node:fs';
import readline from 'node:readline';
import type { Task } from '../common/task';

/** A file's lines, so many at a time. */
export async function* lineBatches(file: string, size: number, task: Task): AsyncGenerator<string[]> {
  const input = fs.createReadStream(file);
  try {
    let batch: string[] = [];
    for await (const line of readline.createInterface({ input })) {
      if (batch.push(line) < size) continue;
      await task.checkpoint();
      yield batch;
      batch = [];
    }
    if (batch.length > 0) yield batch;
  } finally {
    input.destroy();
  }
}
