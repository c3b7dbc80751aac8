// The short way into a masked copy: a small file's pages in one read, under metadata made from its page map.
import { at } from '../../common/errors';
import { ThriftReader } from '../../parquet/thrift';
import { bareRowGroup } from '../../parquet/write/bare-chunks';
import { LOAD_WHOLE_BYTES, withUnchanged, type FileFacts } from '../facts';
import { inputError } from './inputs';
import type { Mask } from './mask';
import type { FileSeries } from './series';

/** Checking a page's checksum, and naming the fault of a damaged header, are left to the long way. */
function isUnchecked(pages: Uint8Array, offset: number): boolean {
  try {
    return new ThriftReader(pages, offset).struct().number(4) === undefined;
  } catch {
    return false;
  }
}

/** Its function adds a file and counts its values in `entries`, or returns false and adds nothing. */
export function wholeFileAdder(
  series: FileSeries,
  mask: Mask,
  entries: Map<number, number>,
): (facts: FileFacts) => Promise<boolean> {
  const shown = [...mask.leaves];
  const [firstShown] = at(shown, 0);
  let spare: Uint8Array | undefined;
  // Files that lie together mostly have one writer, and to look for checksums costs a read.
  let isWorthTrying = true;
  return async (facts) => {
    const { pageMap } = facts;
    if (!pageMap || facts.deletions || !isWorthTrying) return false;
    const pages = await withUnchanged(facts, (source) =>
      source.read(0, pageMap.end, (spare ??= Buffer.allocUnsafeSlow(LOAD_WHOLE_BYTES))),
    ).catch((error: unknown) => {
      throw inputError(facts, error);
    });
    isWorthTrying = isUnchecked(pages, at(at(pageMap.rowGroups, 0).chunks, firstShown).dataOffset);
    if (!isWorthTrying) return false;

    const rowGroups = pageMap.rowGroups.map(({ rows, chunks }) => {
      const kept = shown.map(([index, { metadata }]) => {
        const chunk = at(chunks, index);
        entries.set(index, (entries.get(index) ?? 0) + chunk.values);
        return { chunk, column: metadata };
      });
      return { rows, encode: (offset: number) => bareRowGroup(kept, rows, offset) };
    });
    series.writerFor(pages.length).addWhole(pages, rowGroups);
    return true;
  };
}
