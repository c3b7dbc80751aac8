import { groupBy, sumBy } from '../common/collections';
import type { OptimizeOptions } from '../optimize/options';
import type { Footers } from './footers';
import type { Workload } from './rule';

export type CodecChoice = Required<Pick<OptimizeOptions, 'codec'>> & Pick<OptimizeOptions, 'level'>;

export const FOR_WORKLOAD: Record<Workload, { codecs: string[]; text: string; choice: CodecChoice; reason: string }> = {
  'read-heavy': {
    codecs: ['SNAPPY', 'LZ4', 'LZ4_RAW'],
    text: 'Snappy or LZ4',
    choice: { codec: 'snappy' },
    reason: 'They are the quickest to decompress.',
  },
  balanced: {
    codecs: ['ZSTD'],
    text: 'zstd 3',
    choice: { codec: 'zstd', level: 3 },
    reason: 'It is nearly as quick to read as Snappy, and smaller.',
  },
  archive: {
    codecs: ['ZSTD', 'GZIP'],
    text: 'zstd 9 or gzip',
    choice: { codec: 'zstd', level: 9 },
    reason: 'Data that is seldom read costs only its bytes.',
  },
};

/** The most bytes first. */
export function bytesByCodec({ columns }: Footers): [codec: string, bytes: number][] {
  return [
    ...groupBy(
      columns.flatMap((column) => column.chunks),
      (chunk) => chunk.codec,
    ),
  ]
    .map(([codec, chunks]): [string, number] => [codec, sumBy(chunks, (chunk) => chunk.compressedBytes)])
    .sort((a, b) => b[1] - a[1]);
}
