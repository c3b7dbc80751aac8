import { isTooLong, MAX_RECORD_BYTES, tooLong } from './records';

/** A text's lines, as many at a time as a chunk of it holds. */
export async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<string[]> {
  let [rest, count] = ['', 0];
  for await (const chunk of chunks) {
    if (!chunk.includes('\n') && (rest += chunk).length <= MAX_RECORD_BYTES) continue;
    const lines = chunk.split('\n');
    const first = (lines[0] = rest + (lines[0] ?? ''));
    if (isTooLong(first)) throw tooLong(`Line ${count + 1}`);
    rest = lines.pop() ?? '';
    count += lines.length;
    if (lines.length > 0) yield lines;
  }
  if (isTooLong(rest)) throw tooLong(`Line ${count + 1}`);
  if (rest !== '') yield [rest];
}
