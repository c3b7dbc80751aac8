import { tolerate } from '../../common/errors';
import type { Task } from '../../common/task';
import { bloomMayHold } from '../bloom-filter';
import { readChunk } from '../chunks';
import type { ParquetFile } from '../file';
import type { Leaf } from '../schema';
import { boundsOf, trustedRange } from '../statistics';
import { parseValue } from '../values/parse';
import { compareValues } from '../values/scalar';
import { valueReaderFor } from '../values/stored';
import { toCell } from '../values/text';

/** `bloom-match` and `possible` may hold the value; the latter has no bloom filter to ask. */
export type Verdict = 'outside-range' | 'bloom-miss' | 'bloom-match' | 'possible';

export interface ProbeResult {
  /** The value as it was understood. */
  value: string | boolean;
  /** For each row group. */
  verdicts: Verdict[];
  problems: string[];
}

/** Which row groups a reader must open to find one value. */
export async function probeValue(file: ParquetFile, leaf: Leaf, text: string, task: Task): Promise<ProbeResult> {
  const { type } = valueReaderFor(leaf);
  const value = parseValue(type, text);
  const verdicts: Verdict[] = [];
  const problems: string[] = [];
  for (const group of file.footer.rowGroups) {
    await task.checkpoint();
    const chunk = readChunk(group, leaf);
    const range = Number.isNaN(value) ? undefined : trustedRange(boundsOf(file.footer, leaf, chunk.statistics));
    const onlyNulls = chunk.statistics?.nullCount === chunk.values;
    if (onlyNulls || (range && (compareValues(value, range.min) < 0 || compareValues(value, range.max) > 0))) {
      verdicts.push('outside-range');
      continue;
    }
    const mayHold = await bloomMayHold(file, chunk, value).catch((error: unknown) => {
      const { message } = tolerate(error);
      if (problems.length === 0) problems.push(message);
      return undefined;
    });
    verdicts.push(mayHold === undefined ? 'possible' : mayHold ? 'bloom-match' : 'bloom-miss');
  }
  return { value: toCell(type, value), verdicts, problems };
}
