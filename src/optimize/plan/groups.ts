// What a group's new files are to be like: their codec, their bloom filters and what their footer remembers.
import { randomBytes } from 'node:crypto';
import { distinct, groupBy, sumBy } from '../../common/collections';
import { isWritableCodec, type Compression } from '../../parquet/write/compress';
import type { FileFacts } from '../facts';
import type { Bloom, Group, Repartition } from '../group';
import type { Layout } from '../keys/layout';
import { carriedKeys, type FooterKeys } from '../keys/policy';
import { DEFAULT_BLOOM_RATE } from '../options';
import { keptLeaves, pathKey, type Reshape } from '../reshape';
import type { Choice } from './faults';
import { orderText, rowGroupsText, type Request } from './request';

/** The value that all files have, if they have the same. */
function shared<T>(files: FileFacts[], valueOf: (layout: Layout) => T): T | undefined {
  const values = distinct(files.filter((file) => file.rows > 0).map((file) => valueOf(file.layout)));
  return values.length === 1 ? values[0] : undefined;
}

export function mainCodec(files: FileFacts[]): string {
  const byCodec = [
    ...groupBy(
      files.flatMap((file) => [...file.codecs]),
      ([codec]) => codec,
    ),
  ];
  const bytesOf = ([, entries]: (typeof byCodec)[number]): number => sumBy(entries, ([, bytes]) => bytes);
  return byCodec.sort((a, b) => bytesOf(b) - bytesOf(a))[0]?.[0] ?? 'SNAPPY';
}

function keptLevel(files: FileFacts[], codec: string): number | undefined {
  return files.every((file) => [...file.codecs.keys()].every((own) => own === codec))
    ? shared(files, (layout) => layout.level)
    : undefined;
}

const keysOf = (files: FileFacts[]): FooterKeys[] => files.map((file) => file.keys);

function layoutOf(rates: [string, number | undefined][], rest: Layout): Layout {
  const known = rates.filter((entry): entry is [string, number] => entry[1] !== undefined);
  return { ...rest, bloom: known.length > 0 ? Object.fromEntries(known) : undefined };
}

export function mergeGroup({ files, faults }: Choice, request: Request, reshape: Reshape, why: string): Group {
  const { compression, bloomRate = DEFAULT_BLOOM_RATE } = request.settings;
  const keys = keptLeaves(reshape).map((leaf) => pathKey(leaf.path));
  const blooms = new Map(keys.filter((key) => request.blooms.has(key)).map((key) => [key, { rate: bloomRate }]));
  const layout = layoutOf(
    keys.map((key) => [key, blooms.get(key)?.rate ?? shared(files, (own) => own.bloom?.[key])]),
    {
      level: compression?.level ?? keptLevel(files, compression?.codec ?? mainCodec(files)),
      rowGroups: shared(files, (own) => own.rowGroups),
      reencoded: shared(files, (own) => own.reencoded),
    },
  );
  const recodes = faults.includes('codec') ? compression : undefined;
  return {
    files,
    faults,
    strategy: 'merge',
    why,
    reshape,
    compression: recodes,
    order: undefined,
    blooms,
    repartition: undefined,
    layout,
    dictionaries: new Map(),
    keys: carriedKeys(keysOf(files), reshape),
  };
}

/** A column that had filters gets new ones. */
function bloomFor(
  files: FileFacts[],
  leafIndex: number,
  key: string,
  { blooms, settings }: Request,
): Bloom | undefined {
  const remembered = files.find((file) => file.layout.bloom?.[key] !== undefined)?.layout.bloom?.[key];
  if (blooms.has(key)) return { rate: settings.bloomRate ?? remembered ?? DEFAULT_BLOOM_RATE };
  const filtered = files.filter((file) => file.blooms.has(leafIndex));
  if (filtered.length === 0) return undefined;
  return {
    rate: remembered ?? DEFAULT_BLOOM_RATE,
    onlyWithDictionary: remembered === undefined && filtered.every((file) => file.createdBy?.startsWith('DuckDB')),
  };
}

export function reencodeGroup(
  { files, faults }: Choice,
  request: Request,
  {
    reshape,
    why,
    order,
    dictionaries,
    repartition,
  }: Pick<Group, 'reshape' | 'why' | 'order' | 'dictionaries'> & { repartition?: Repartition },
): Group {
  const { settings } = request;
  const main = mainCodec(files);
  // Hadoop's framing of LZ4 is deprecated, and DuckDB does not write it.
  const codec = settings.compression?.codec ?? (isWritableCodec(main) ? main : 'LZ4_RAW');
  const compression: Compression = { codec, level: settings.compression?.level ?? keptLevel(files, codec) };
  const blooms = new Map<string, Bloom>();
  for (const { path, index, physicalType } of keptLeaves(reshape)) {
    const bloom = physicalType === 'BOOLEAN' ? undefined : bloomFor(files, index, pathKey(path), request);
    if (bloom) blooms.set(pathKey(path), bloom);
  }
  const layout = layoutOf(
    [...blooms].map(([key, bloom]) => [key, bloom.onlyWithDictionary ? undefined : bloom.rate]),
    {
      order: order && { by: orderText(order), batch: randomBytes(6).toString('hex') },
      level: compression.level,
      rowGroups: rowGroupsText(settings),
      reencoded: settings.reencode ? true : shared(files, (own) => own.reencoded),
    },
  );
  return {
    files,
    faults,
    strategy: 're-encode',
    why,
    reshape,
    compression,
    order,
    blooms,
    repartition,
    layout,
    dictionaries,
    keys: carriedKeys(keysOf(files), reshape, (order ?? repartition) !== undefined),
  };
}
