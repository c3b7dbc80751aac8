import type { FileOverview } from '../../src/api/types';
import { formatCount, showControls } from '../../src/common/format';

export type TabId = 'overview' | 'rows' | 'schema' | 'row-groups' | 'byte-map' | 'skipping';

/** The tabs share a chosen row group and leaf column, so that a picture can lead to the details behind it. */
export interface Focus {
  tab: TabId;
  rowGroup: number;
  column: number;
}

export interface TabProps {
  file: FileOverview;
  focus: Focus;
  go: (change: Partial<Focus>) => void;
}

export function pathText({ path }: { path: string[] }): string {
  return showControls(path.join('.'));
}

export function ratioText({
  compressedBytes,
  uncompressedBytes,
}: {
  compressedBytes: number;
  uncompressedBytes: number;
}): string {
  return compressedBytes === 0 ? '–' : `${(uncompressedBytes / compressedBytes).toFixed(2)}×`;
}

export function bandText({ firstRowGroup, rowGroups }: { firstRowGroup: number; rowGroups: number }): string {
  return rowGroups === 1
    ? formatCount(firstRowGroup)
    : `${formatCount(firstRowGroup)}–${formatCount(firstRowGroup + rowGroups - 1)}`;
}

export function bandSizeText(bands: { rowGroups: number }[]): string {
  const size = bands[0]?.rowGroups ?? 1;
  return size === 1 ? 'each row group' : `every ${formatCount(size)} row groups`;
}
