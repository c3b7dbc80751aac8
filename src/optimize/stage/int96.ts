// INT96 is deprecated and has no defined order, so new pages are not written in it: they get UTC microseconds.
import { at, LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { readChunk } from '../../parquet/chunks';
import type { Leaf } from '../../parquet/schema';
import { timestampText } from '../../parquet/values/calendar';
import type { Value } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import { storedValues } from '../../parquet/write/pages';
import type { FileFacts } from '../facts';
import { int96HasOwnCalendar } from '../keys/policy';
import { forEachInput } from './inputs';

const NANOS_AT_1900 = -2_208_988_800n * 1_000_000_000n;

/** Throws for a value that would not survive. */
export function toMicros(leaf: Leaf, { keys }: FileFacts): (stored: Value) => bigint {
  const { toValue } = valueReaderFor(leaf);
  const earliest = int96HasOwnCalendar(keys) ? NANOS_AT_1900 : undefined;
  return (stored) => {
    const nanos = toValue(stored) as bigint;
    const isEarly = earliest !== undefined && nanos < earliest;
    if (nanos % 1000n === 0n && !isEarly) return nanos / 1000n;
    const loss = isEarly ? 'Spark would read it in another calendar' : 'it would lose its nanoseconds';
    throw new LakescopeError(
      'refused',
      `The INT96 column "${leaf.path.join('.')}" holds ${timestampText(nanos, 9)}, and as microseconds ${loss}.`,
    );
  };
}

export function requireConvertible(files: FileFacts[], leaves: Leaf[], task: Task): Promise<void> {
  return forEachInput(files, async (file, facts) => {
    for (const { index } of facts.rowGroups) {
      for (const leaf of leaves) {
        await task.checkpoint();
        task.report('Checking INT96 timestamps');
        const convert = toMicros(leaf, facts);
        for await (const values of storedValues(file, readChunk(at(file.footer.rowGroups, index), leaf), leaf))
          for (let i = 0; i < values.length; i++) convert(values.get(i));
      }
    }
  });
}
