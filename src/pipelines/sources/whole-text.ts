// The engine reads a file that stops short as if it were whole, and the rows after the break would go uncounted.
import fs from 'node:fs';
import { LakescopeError } from '../../common/errors';
import { KB, MB } from '../../common/format';
import type { Task } from '../../common/task';
import { asBuffer } from '../../storage/bytes';
import { withFile } from '../../storage/files';

/** A quote opens a field only at its start. Elsewhere, as in `5" disk`, it is text. */
export async function requireClosedQuotes(file: string, delimiter: string, task: Task): Promise<void> {
  let state: 'start' | 'plain' | 'quoted' | 'closed' = 'start';
  let [line, openedOn] = [1, 0];
  for await (const text of fs.createReadStream(file, {
    encoding: 'utf8',
    highWaterMark: MB,
  }) as AsyncIterable<string>) {
    await task.checkpoint();
    for (const character of text) {
      if (character === '\n') line++;
      if (state === 'quoted') state = character === '"' ? 'closed' : 'quoted';
      else if (character === delimiter || character === '\n') state = 'start';
      else if (character === '"' && state !== 'plain') {
        if (state === 'start') openedOn = line;
        state = 'quoted';
      } else if (character !== ' ') state = 'plain';
    }
  }
  if (state === 'quoted') throw new LakescopeError('damaged', `Line ${openedOn} has a quote that never closes.`);
}

export async function requireClosedArray(file: string): Promise<void> {
  const tail = await withFile(file, (source) => {
    const length = Math.min(64 * KB, source.size);
    return source.read(source.size - length, length);
  });
  if (!asBuffer(tail).toString('utf8').trimEnd().endsWith(']'))
    throw new LakescopeError('damaged', 'Its JSON array never closes. The file may have been cut short.');
}
