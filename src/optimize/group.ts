// The unit of work: files of one kind that become new files together.
import type { Compression } from '../parquet/write/compress';
import type { Dictionary } from '../parquet/write/dictionary';
import type { FileFacts } from './facts';
import type { Layout } from './keys/layout';
import type { CarriedKeys } from './keys/policy';
import type { Settings } from './options';
import type { PartitionTerm } from './plan/partition-terms';
import type { Reshape } from './reshape';

export type Strategy = 'merge' | 're-encode';

export interface Order {
  kind: 'sort' | 'z-order';
  keys: { path: string[]; descending: boolean }[];
}

export interface Bloom {
  rate: number;
  /** DuckDB adds a filter wherever a dictionary makes it cheap. Nobody asked for those, and they are kept only on the same terms. */
  onlyWithDictionary?: boolean;
}

export interface Repartition {
  terms: PartitionTerm[];
  /** The folder, relative to the table, for each value that the terms' SQL takes. */
  folders: Map<string, string>;
}

export interface Group {
  files: FileFacts[];
  strategy: Strategy;
  /** What is wrong with the files. */
  faults: string[];
  /** Why this strategy. */
  why: string;
  reshape: Reshape;
  /** In a merge, undefined leaves every page as it is. */
  compression: Compression | undefined;
  order: Order | undefined;
  /** The filters to build, by the column's path as JSON. */
  blooms: Map<string, Bloom>;
  /** Those of categorical columns, by the same paths. */
  dictionaries: Map<string, Dictionary>;
  repartition: Repartition | undefined;
  layout: Layout;
  keys: CarriedKeys;
}

/** The size at which a group's files are cut. A number of files is cut elsewhere, and a named pandas index needs all its rows. */
export function cutAt({ files }: Group, settings: Settings): number {
  return settings.files === undefined && files[0]?.keys.namedIndex === undefined ? settings.targetFileBytes : Infinity;
}
